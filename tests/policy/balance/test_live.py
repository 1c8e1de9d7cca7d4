"""Balancing through the daemon's real loop, store and drivers."""

import pytest

from battd.store.wishes import WishStore
from testbed.virtual import MINUTE, TRANSPORTS, PackRig, virtual

HOLD = '[charge]\nmode = "limit"\nlimit = 60\n'
UNEVEN = {"plugged": True, "percent": 70, "imbalance_v": 0.06, "capacity_ah": 0.5}

pytestmark = pytest.mark.parametrize("transport", TRANSPORTS)


def bleeding(rig):
    return [[amperes > 0 for amperes in cluster.shunts_a] for cluster in rig.pack.clusters]


def idle(rig):
    return not any(map(any, bleeding(rig))) and "Balancing" not in rig.status.reason


@virtual
async def test_it_balances_a_held_pack_and_stops(tmp_path, transport):
    async with PackRig(tmp_path, HOLD, transport, **UNEVEN) as rig:
        await rig.run(10)
        assert bleeding(rig) == [[False, True, True]] * 2
        assert "Balancing the cells of clusters 1 and 2." in rig.status.reason
        await rig.run(20 * MINUTE)
        assert idle(rig)
        for cluster in rig.pack.clusters:
            assert cluster.highest_cell_v - cluster.lowest_cell_v < 0.035
            assert cluster.percent == pytest.approx(70, abs=0.1)


@virtual
async def test_an_unplug_heat_a_setting_and_a_crash_each_end_the_bleeding(tmp_path, transport):
    async with PackRig(tmp_path, HOLD, transport, **UNEVEN | {"capacity_ah": 5}) as rig:
        for name, bad, good in (("plugged", False, True), ("temperature_c", 50, 25)):
            await rig.run_until(lambda: not idle(rig), within=MINUTE)
            setattr(rig.pack, name, bad)
            await rig.run(3)
            assert idle(rig)
            setattr(rig.pack, name, good)
        await rig.run_until(lambda: not idle(rig), within=MINUTE)
        await rig.set(balance__method="off")
        assert idle(rig)
        await rig.set(balance__method="threshold")
        await rig.run_until(lambda: not idle(rig), within=MINUTE)
        assert max(rig.pack.clusters[0].shunts_a) == pytest.approx(0.35)
        await rig.kill()
        await rig.run(11)
        assert bleeding(rig) == [[False] * 3] * 2


@virtual
async def test_the_shunts_make_way_for_the_long_lease_of_a_sleep(tmp_path, transport):
    async with PackRig(tmp_path, HOLD, transport, **UNEVEN) as rig:
        await rig.run_until(lambda: not idle(rig), within=MINUTE)
        rig.sleep_coordinator.session = object()  # logind is there
        await rig.sleep_coordinator.prepare(shutdown=False)
        assert idle(rig)
        assert rig.pack.state()["lease"] > 60


@virtual
async def test_a_balanced_pack_costs_no_extra_pass(tmp_path_factory, transport):
    passes = {"fuzzy": [], "off": []}
    for method, seen in passes.items():
        config, state_dir = f'[balance]\nmethod = "{method}"', tmp_path_factory.mktemp(method)
        async with PackRig(state_dir, config, transport, plugged=True, percent=70) as rig:
            rig.loop.listeners.append(seen.append)
            await rig.run(2 * MINUTE + 1)
    assert len(passes["fuzzy"]) == len(passes["off"]) > 0
    assert not any(each.intent.shunts for each in passes["fuzzy"])


@virtual
async def test_an_overcharged_cell_opens_the_charge_relay(tmp_path, transport):
    spec = {"clusters": 1, "plugged": True, "percent": 60, "imbalance_v": 0.239}
    async with PackRig(tmp_path, "", transport, **spec) as rig:
        await rig.run_until(lambda: rig.status.problems, within=60 * MINUTE, step=2)
        [cluster] = rig.pack.state()["clusters"]
        assert "Cell 3 of cluster 1 reached 4.24 V" in rig.status.reason
        assert (cluster["charging"], cluster["trips"]) == (False, [])


@virtual
async def test_an_estimated_baseline_is_stored(tmp_path, transport):
    spec = {"clusters": 1, "percent": 50, "reports_impedance": False}
    async with PackRig(tmp_path, "", transport, **spec) as rig:
        for _ in range(3):
            for plugged in (False, True):
                rig.pack.plugged = plugged
                await rig.run(10)
        [baseline] = WishStore(tmp_path).load()[1].balance.baselines
        ohmic = rig.pack.clusters[0].cells[0].series_ohm
        assert not baseline.reported
        assert all(ohmic < ohms < 4 * ohmic for ohms in baseline.ohms)
