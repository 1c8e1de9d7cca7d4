"""Each policy, through the real loop and wire bytes, against the simulated pack."""

import functools

import pytest

from battd.model.errors import NotSupported
from battd.model.snapshot import Workload
from battd.policy.discharge.voltage_adaptive import slot_lengths
from testbed.virtual import TRANSPORTS, PackRig, virtual


@pytest.fixture(params=TRANSPORTS)
def pack_rig(request, tmp_path):
    return functools.partial(PackRig, tmp_path, transport=request.param)


def policy(name, **parameters):
    lines = "".join(f'{key} = "{value}"\n' for key, value in parameters.items())
    return f'[discharge]\npolicy = "{name}"\n' + (f"[discharge.{name}]\n{lines}" if lines else "")


def lone_turns(rig):
    return [(min(who), round(seconds)) for who, seconds in rig.turns() if len(who) == 1]


@virtual
async def test_fixed_time_goes_round_by_the_clock(pack_rig):
    async with pack_rig(policy("fixed-time", work="30s"), clusters=3) as rig:
        await rig.run(125)
        assert lone_turns(rig) == [(1, 30), (2, 30), (3, 30), (1, 30)]


@virtual
async def test_fixed_time_lets_a_cluster_rest_for_as_long_as_asked(pack_rig):
    async with pack_rig(policy("fixed-time", work="10s", rest="25s")) as rig:
        await rig.run(80)
        assert [seconds for _, seconds in lone_turns(rig)] == [25, 25, 25]


@virtual
async def test_fixed_time_skips_a_cluster_under_its_threshold(pack_rig):
    config = policy("fixed-time", work="10s", min_cell_voltage="3.7V")
    async with pack_rig(config, clusters=3, percent=(90, 30, 90), load_c=0.1) as rig:
        await rig.run(45)
        assert [who for who, _ in lone_turns(rig)] == [1, 3, 1, 3]


@virtual
async def test_a_parameter_changes_at_run_time(pack_rig):
    async with pack_rig(policy("fixed-time")) as rig:
        await rig.run(20)
        await rig.set(discharge__fixed_time__work="5s")
        await rig.run(12)
        assert lone_turns(rig) == [(1, 20), (2, 5), (1, 5)]


@virtual
async def test_capacity_driven_uses_a_recovered_cluster_again_then_joins(pack_rig):
    async with pack_rig(policy("capacity-driven"), percent=40, load_c=1) as rig:
        await rig.run_until(lambda: "are joined" in rig.status.reason, within=2000)
        await rig.run(5)
        turns = lone_turns(rig)
        assert [who for who, _ in turns[:4]] == [1, 2, 1, 2]
        assert turns[2][1] < turns[0][1] / 2
        assert rig.pack.connected == {1, 2}
        assert not any(cluster["trips"] for cluster in rig.pack.state()["clusters"])


@virtual
async def test_capacity_driven_hands_over_at_its_own_voltage(pack_rig):
    config = policy("capacity-driven", min_cell_voltage="3.5V")
    async with pack_rig(config, percent=55, load_c=0.5) as rig:
        lowest = 5
        while 1 in rig.pack.connected:
            lowest = min(lowest, *rig.pack.state()["clusters"][0]["cell_voltages_v"])
            await rig.run(0.5)
        assert lowest == pytest.approx(3.5, abs=0.01)


@virtual
async def test_sequential_empties_one_and_then_the_other(pack_rig):
    async with pack_rig(policy("sequential"), percent=15, load_c=0.5) as rig:
        await rig.run_until(lambda: "are joined" in rig.status.reason, within=2000)
        await rig.run(5)
        assert [who for who, _ in lone_turns(rig)] == [1, 2]


@pytest.mark.parametrize(
    ("wiring", "chosen"), [("parallel", "parallel"), ("exclusive", "capacity-driven")]
)
@virtual
async def test_auto_says_what_it_chose(pack_rig, wiring, chosen):
    async with pack_rig(wiring=wiring) as rig:
        await rig.run(200)
        assert (rig.status.policy, rig.status.active_policy) == ("auto", chosen)
        assert f"auto chose {chosen}: " in rig.status.reason
        assert rig.pack.switches <= 9 * (wiring == "exclusive")


@virtual
async def test_parallel_is_refused_where_clusters_cannot_join(pack_rig):
    async with pack_rig(wiring="exclusive") as rig:
        with pytest.raises(NotSupported, match="cannot stay joined"):
            await rig.set(discharge__policy="parallel")


@virtual
async def test_parallel_joins_unequal_clusters_once_they_are_close(pack_rig):
    async with pack_rig(policy("parallel"), percent=(45, 85), load_c=1) as rig:
        await rig.run(5)
        assert rig.pack.connected == {2}
        assert "cluster 1 is too far apart" in rig.status.reason
        await rig.run_until(lambda: rig.pack.connected == {1, 2}, within=900)


def test_two_slots_follow_lee_and_lee():
    assert slot_lengths({1: 3.83, 2: 3.80}, 20, 100) == pytest.approx({1: 23, 2: 17})
    assert slot_lengths({1: 3.5, 2: 4.0}, 20, 100) == pytest.approx({1: 10, 2: 30})


@pytest.mark.parametrize("volts", [(4.1, 3.5, 3.5), (3.2, 4, 4, 4), (3.7, 3.7, 3.7), (3.7,)])
def test_more_slots_keep_the_period_and_the_clamp(volts):
    slots = slot_lengths(dict(enumerate(volts)), 20, 100).values()
    assert sum(slots) == pytest.approx(20 * len(volts))
    assert all(10 - 1e-9 <= slot <= 30 + 1e-9 for slot in slots)


@virtual
async def test_voltage_adaptive_works_the_higher_cluster_longer(pack_rig):
    async with pack_rig(policy("voltage-adaptive"), percent=(65, 70)) as rig:
        await rig.run(130)
        (_, first), (_, second), (low, short), (high, long), *_ = lone_turns(rig)
        assert (first, second, low, high) == (20, 20, 1, 2)
        assert long > short + 5
        assert long + short == pytest.approx(40, abs=1)


@virtual
async def test_voltage_adaptive_is_not_fooled_by_a_load_in_step_with_it(pack_rig):
    async with pack_rig(policy("voltage-adaptive"), percent=70) as rig:
        for _ in range(65):
            rig.pack.load_a = 5 if rig.pack.connected == {1} else 1
            await rig.run(1)
        # The raw voltages differ by 0.15 V a cell, which would give the shortest slot, 10 s.
        assert lone_turns(rig)[2][1] >= 15


async def alternates(rig, seconds=60):
    await rig.run(seconds)
    return len(rig.pack.connected) == 1


@virtual
async def test_workload_driven_follows_cpu_and_disk_with_hysteresis(pack_rig):
    async with pack_rig(policy("workload-driven", slot="1h")) as rig:
        for cpu, disk, heavy in [
            (5, 0, False),
            (33, 0, False),
            (90, 0, True),
            (33, 0, True),
            (5, 0, False),
            (5, 95, True),
        ]:
            rig.workload = Workload(cpu, disk)
            assert await alternates(rig) == heavy, (cpu, disk)


@virtual
async def test_workload_driven_ignores_a_blip(pack_rig):
    async with pack_rig(policy("workload-driven")) as rig:
        for cpu, seconds in [(0, 10), (100, 1), (0, 10)]:
            rig.workload = Workload(cpu, 0)
            await rig.run(seconds)
        assert rig.pack.switches == 0


@pytest.mark.parametrize(("cpu", "load_c", "heavy"), [(100, 0.05, False), (0, 0.8, True)])
@virtual
async def test_workload_driven_believes_the_current(pack_rig, cpu, load_c, heavy):
    async with pack_rig(policy("workload-driven", slot="1h"), load_c=load_c) as rig:
        rig.workload = Workload(cpu, 0)
        assert await alternates(rig) == heavy
        assert "by the current" in rig.status.reason


@virtual
async def test_workload_driven_joins_under_an_extreme_load(pack_rig):
    async with pack_rig(policy("workload-driven"), load_c=1.6) as rig:
        assert not await alternates(rig)
        assert "Extreme load" in rig.status.reason


@virtual
async def test_the_workload_is_sampled_only_while_a_policy_uses_it(pack_rig):
    async with pack_rig() as rig:
        rig.workload = Workload(50, 0)
        await rig.run(3)
        assert rig.latest.snapshot.workload is None


@virtual
async def test_the_guard_relieves_an_overloaded_cluster_and_remembers_the_peak(pack_rig):
    async with pack_rig(policy("fixed-time", work="1h")) as rig:
        await rig.run(10)
        rig.pack.load_a = 16
        await rig.run(1.5)
        assert rig.pack.connected == {1, 2}
        rig.pack.load_a = 2
        assert not await alternates(rig, 240)
        assert "too much for one" in rig.status.reason
        assert await alternates(rig, 400)
        assert rig.pack.blackouts == 0


@pytest.mark.parametrize(
    "config",
    ['[pack]\ncurrent_limit = "2A"', '[pack]\ncell_cutoff = "3.9V"', "peak_load = 20"],
)
@virtual
async def test_tighter_limits_keep_a_cluster_from_working_alone(pack_rig, config):
    async with pack_rig(policy("fixed-time") + config, percent=70) as rig:
        assert not await alternates(rig, 10)


@virtual
async def test_a_hot_cluster_is_left_out_until_it_cools(pack_rig):
    async with pack_rig(policy("fixed-time", work="10s")) as rig:
        rig.pack.set_fault("hot", 2)
        await rig.run(45)
        assert rig.pack.connected == {1}
        assert rig.status.clusters[1].alarm == "too hot"
        rig.pack.clear_faults()
        await rig.run_until(lambda: rig.pack.connected == {2}, within=30)
