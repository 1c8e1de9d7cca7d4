"""No sequence of loads, faults and commands leaves the machine without a source."""

import random

import pytest

from battd.model.constants import Policy
from battd.model.errors import NotSupported
from battd.model.settings.sections import Settings
from battd.model.snapshot import Cluster, Moment, Pack, Reading, Snapshot, Wiring, Workload
from battd.policy.discharge import guard
from battd.policy.discharge.plan import DischargeState, plan_discharge
from battd.policy.discharge.view import Selection
from battd.sim.pack.physics.faults import InjectedFault
from testbed.virtual import PackRig, virtual

CUTOFF_V, LIMIT_A = 3.0, 10


def random_cluster(rng, number, connected):
    volts = rng.choice([rng.uniform(2.5, 4.3), 0, 3.0])
    return Cluster(
        number=number,
        percent=rng.uniform(0, 100),
        voltage_v=volts * 3,
        current_a=rng.choice([0, rng.uniform(-32, 32)]),
        temperature_c=None,
        capacity_ah=rng.choice([0, 5, 60]),
        cell_count=3,
        cell_voltages_v=rng.choice([(), (volts, None, volts - 0.2)]),
        connected=connected,
        charging=False,
        alarm=rng.choice(["", "", "too hot"]),
    )


@pytest.mark.parametrize("seed", range(20))
def test_whatever_the_readings_the_request_is_one_that_the_pack_can_serve(seed):
    rng, state, now = random.Random(seed), DischargeState(), 0
    for _ in range(10):  # the pack itself may be swapped between passes
        wiring, count = rng.choice(list(Wiring)), rng.randint(1, 4)
        for _ in range(30):
            now += rng.choice([0, 0.01, 1, 1, 5000])
            clusters = tuple(random_cluster(rng, n + 1, rng.random() < 0.5) for n in range(count))
            pack = Pack(clusters, wiring, True, CUTOFF_V, LIMIT_A, rng.choice([0, 0.6]))
            settings = Settings(discharge={"policy": rng.choice(list(Policy))}).discharge
            reading = Reading(on_ac=rng.random() < 0.2, pack=pack)
            snapshot = Snapshot(Moment(now, now), reading, Workload(rng.uniform(0, 100), 0))
            plan, state = plan_discharge(snapshot, settings, state)

            healthy = {cluster.number for cluster in clusters if not cluster.alarm}
            assert plan.connect
            assert plan.connect <= (healthy or set(range(1, count + 1)))
            assert wiring is not Wiring.EXCLUSIVE or len(plan.connect) == 1
            assert plan.look_again_s > 0


def random_spec(rng, lowest, highest):
    clusters = rng.randint(2, 4)
    return {
        "clusters": clusters,
        "cells": rng.choice([1, 3, 12]),
        "wiring": rng.choice(list(Wiring)),
        "percent": tuple(rng.uniform(lowest, highest) for _ in range(clusters)),
        "spread": rng.choice([0, 0.2]),
        "weak_cell": rng.choice([0, 0, 0.1]),
        "temperature_c": rng.choice([5, 25]),
        "load_c": 0.1,
    }


async def command(rig, rng):
    slot = f"{rng.choice([1, 7, 600])}s"
    try:
        await rig.set(discharge__policy=rng.choice(list(Policy)), discharge__fixed_time__work=slot)
    except NotSupported:
        assert rig.pack.spec.wiring is Wiring.EXCLUSIVE


def has_a_spare(state):
    return any(
        not c["connected"] and not c["trips"] and min(c["cell_voltages_v"]) > 3.45
        for c in state["clusters"]
    )


async def drain(state_dir, seed):
    """Returns whether protection had to step in while a rested cluster stood by."""
    rng = random.Random(seed)
    spec = random_spec(rng, 25, 40)
    spec["percent"] = (9, *spec["percent"][1:])
    async with PackRig(state_dir, capacity_ah=5, **spec) as rig:
        await rig.set(discharge__policy=rng.choice(["fixed-time", "sequential", "capacity-driven"]))
        for second in range(420):
            if second % 20 == 0:
                rig.pack.load_a = rng.uniform(3, 4.5)
            before = rig.pack.state()
            await rig.run(1)
            if has_a_spare(before) and any(c["trips"] for c in rig.pack.state()["clusters"]):
                return True
    return False


@pytest.mark.parametrize("seed", range(8))
@virtual
async def test_a_failing_cluster_is_relieved_before_protection_has_to_act(tmp_path, seed):
    assert not await drain(tmp_path, seed)


@virtual
async def test_that_check_fails_without_the_guard(tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "protect", lambda *_: Selection(frozenset({1})))
    assert await drain(tmp_path, seed=0)


@pytest.mark.parametrize("seed", range(24))
@virtual
async def test_no_sequence_of_loads_faults_and_commands_cuts_the_power(tmp_path, seed):
    rng = random.Random(seed)
    async with PackRig(tmp_path, **random_spec(rng, 6, 70)) as rig:
        spec, unusable = rig.pack.spec, set()
        for _ in range(40):
            match rng.choice(
                ["load", "load", "command", "command", "plug", "fault", "clear", "kill"]
            ):
                case "load":
                    rig.pack.load_a = rng.uniform(0, 1.3 * spec.current_limit_a)
                    rig.workload = Workload(rng.uniform(0, 100), 0)
                case "command":
                    await command(rig, rng)
                case "plug":
                    rig.pack.plugged = rng.random() < 0.3
                case "fault":
                    fault, cluster = rng.choice(list(InjectedFault)), None
                    if fault in (
                        InjectedFault.STUCK_OPEN,
                        InjectedFault.STUCK_CLOSED,
                        InjectedFault.HOT,
                        InjectedFault.SENSOR,
                    ):
                        cluster = rng.randint(1, spec.clusters)
                        unusable.add(cluster)
                    rig.pack.set_fault(fault, cluster)
                case "clear":
                    rig.pack.clear_faults()
                case "kill":
                    await rig.kill()
                    await rig.run(rng.choice([0, 15]))
                    await rig.start()
            for _ in range(rng.choice([1, 4, 40])):
                await rig.run(0.25)
                state = rig.pack.state()
                usable = [
                    c for c in state["clusters"] if not c["trips"] and c["number"] not in unusable
                ]
                stuck = any(name.startswith("stuck-closed") for name in state["faults"])
                assert state["powered"] or state["switching"] or stuck or not usable, state
        rig.pack.clear_faults()
        rig.pack.plugged = True
        await rig.run_until(lambda: rig.status.state == "charging", within=400)
