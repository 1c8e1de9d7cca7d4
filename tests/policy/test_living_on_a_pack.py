"""The order of charging, the time to empty, and the end."""

import asyncio
from dataclasses import replace

import pytest

from battd.daemon.last_resort import LastResort
from battd.model.settings import Reserve
from battd.model.snapshot import Battery, Flow
from battd.policy.reserve import ReserveState, plan_reserve
from tests.rigs.virtual import MINUTE, PackRig, virtual


def levels(rig):
    return [cluster["percent"] for cluster in rig.pack.state()["clusters"]]


@virtual
async def test_the_lowest_cluster_charges_first_so_that_an_unplug_finds_them_joinable(tmp_path):
    async with PackRig(tmp_path, percent=(30, 60), plugged=True) as rig:
        await rig.run(20 * MINUTE)
        assert levels(rig)[1] < 60.1
        await rig.run(25 * MINUTE)
        assert 0 < levels(rig)[1] - levels(rig)[0] < 9
        assert levels(rig)[1] > 65
        rig.pack.plugged = False
        await rig.run(5)
        assert rig.pack.connected == {1, 2}


@virtual
async def test_a_cluster_that_cannot_charge_holds_up_no_other(tmp_path):
    async with PackRig(tmp_path, "charge.pause_above = off", percent=(30, 60), plugged=True) as rig:
        rig.pack.set_fault("hot", 1)
        await rig.run(5 * MINUTE)
        assert levels(rig)[1] > 63


@pytest.mark.parametrize(
    ("wiring", "load_c", "percent"),
    [("parallel", 0.5, 22), ("parallel", 1.2, 40), ("exclusive", 1, 40)],
)
@virtual
async def test_it_warns_early_and_acts_in_time(tmp_path, wiring, load_c, percent):
    async with PackRig(tmp_path, wiring=wiring, load_c=load_c, percent=percent) as rig:
        await rig.run(10)
        promised = rig.now + rig.status.time_to_empty_s
        await rig.run_until(lambda: "The pack is low" in rig.status.reason, within=30 * MINUTE)
        warned = rig.now
        await rig.run_until(lambda: rig.latest.intent.power_action, within=30 * MINUTE)
        acted = rig.now
        assert "so the machine will hibernate" in rig.status.problems[0]
        await rig.run_until(lambda: rig.pack.blackouts, within=30 * MINUTE)
        assert rig.now - warned > 10 * MINUTE
        assert 2 * MINUTE < rig.now - acted < 7 * MINUTE
        assert abs(rig.now - promised) < 3.5 * MINUTE


@virtual
async def test_the_charger_or_the_setting_calls_the_action_off(tmp_path):
    async with PackRig(tmp_path, "reserve.action = poweroff", percent=3.9, load_c=0.05) as rig:
        await rig.run(5)
        assert rig.latest.intent.power_action is None  # not on one reading
        await rig.run(10)
        assert rig.latest.intent.power_action == "poweroff"
        await rig.set(reserve__action="none")
        assert rig.latest.intent.power_action is None
        rig.pack.plugged = True
        await rig.run(3)
        assert (rig.status.problems, rig.status.time_to_empty_s) == ((), None)


@pytest.mark.parametrize(("inside", "action"), [(60, None), (5, "hibernate"), (None, "hibernate")])
@virtual
async def test_an_internal_battery_spares_the_machine_if_it_can_take_over(tmp_path, inside, action):
    async with PackRig(tmp_path, percent=3.9, load_c=0.05) as rig:
        snapshot = rig.latest.snapshot
    batteries = (Battery("BAT0", inside, Flow.IDLE), *snapshot.reading.batteries)
    snapshot = replace(snapshot, reading=replace(snapshot.reading, batteries=batteries))
    plan, _ = plan_reserve(snapshot, Reserve(), False, ReserveState(critical_since=-60))
    assert plan.action == action
    assert ("internal battery will take over" in plan.warning) == (action is None)


@virtual
async def test_a_refused_hibernation_falls_back_on_powering_off(tmp_path):
    asked = []

    async def request(action):
        asked.append(action)
        return "not enough swap" if action == "hibernate" else ""

    async with PackRig(tmp_path, percent=3.9, load_c=0.05) as rig:
        rig.loop.listeners.append(last_resort := LastResort(request))
        task = asyncio.create_task(last_resort.run())
        await rig.run(50)
        task.cancel()
    assert asked == ["hibernate", "poweroff"]
