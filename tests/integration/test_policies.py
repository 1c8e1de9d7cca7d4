"""Each policy, judged by the fake pack's true relays."""

import os
import sys

import psutil
import pytest

from testbed.processes import MOSTLY_WAITING, carrying, wait_for

pytestmark = MOSTLY_WAITING

BOTH = {1, 2}


def until_carrying(pack, *wanted, **patience):
    """The pack's state, once one of these sets of clusters carries the load."""
    return wait_for(lambda: carrying(state := pack.state()) in wanted and state, **patience)


def percents(state):
    return [cluster["percent"] for cluster in state["clusters"]]


@pytest.mark.parametrize("policy", ["parallel", "auto"])
def test_clusters_are_joined(rig, policy):
    pack = rig.start_with_pack()
    rig.bus.call("SetDischargePolicy", "s", "sequential")
    until_carrying(pack, {1})
    rig.bus.call("SetDischargePolicy", "s", policy)
    state = until_carrying(pack, BOTH)
    assert all(cluster["current_a"] < -0.5 for cluster in state["clusters"])
    assert (rig.bus.get("DischargePolicy"), rig.bus.get("ActivePolicy")) == (policy, "parallel")
    assert state["blackouts"] == 0


def test_clusters_that_cannot_be_joined_work_one_at_a_time(rig):
    pack = rig.start_with_pack(wiring="exclusive", load="0.02C")
    wait_for(lambda: rig.bus.get("ActivePolicy") == "capacity-driven")
    assert until_carrying(pack, {1}, {2})["blackouts"] == 0
    error = rig.bus.refusal("SetDischargePolicy", "s", "parallel")
    assert (error.name, "cannot stay joined" in error.text) == ("NotSupported", True)
    assert rig.bus.get("DischargePolicy") == "auto"


def test_sequential_empties_one_cluster_and_then_takes_the_next(rig):
    pack = rig.start_with_pack(percent=22, speed=0)
    rig.bus.call("SetDischargePolicy", "s", "sequential")
    before = until_carrying(pack, {1})
    pack.set_speed(200)
    after = until_carrying(pack, {2})
    first, second = percents(after)
    assert first < 10 < second  # the cutoff comes before 0% under load
    assert (after["switches"] - before["switches"], after["blackouts"]) == (1, 0)


def test_fixed_time_gives_each_cluster_its_turn(rig):
    pack = rig.start_with_pack(clusters=3, load="0.15C")
    rig.bus.set({"discharge.policy": "fixed-time", "discharge.fixed_time.work": "1s"})
    first = until_carrying(pack, {1})
    for number in (2, 3, 1):
        last = until_carrying(pack, {number})
    # A busy machine can lengthen a turn, but nothing may shorten one.
    assert last["switches"] - first["switches"] <= last["time_s"] - first["time_s"] + 2
    assert last["blackouts"] == 0


def test_capacity_driven_changes_over_at_the_voltage_and_joins_at_the_end(rig):
    pack = rig.start_with_pack(percent=85, speed=0)
    floor = {"discharge.capacity_driven.min_cell_voltage": "3.8V"}
    rig.bus.set({"discharge.policy": "capacity-driven", **floor})
    until_carrying(pack, {1})
    pack.set_speed(200)
    first, second = percents(until_carrying(pack, {2}))
    assert 40 < first < 80  # well used, and far from empty
    assert second > first
    end = until_carrying(pack, BOTH)
    assert 40 < min(percents(end)) <= max(percents(end)) < 80
    assert end["blackouts"] == 0


def test_voltage_adaptive_draws_more_from_the_higher_cluster(rig):
    # Behind diodes, the clusters cannot feed each other during a switch.
    pack = rig.start_with_pack(wiring="diode", percent=[90, 50], speed=10)
    start = pack.state()["switches"]
    rig.bus.set({"discharge.policy": "voltage-adaptive", "discharge.voltage_adaptive.slot": "1s"})

    # The first period has no voltages to go by.
    first = wait_for(lambda: (state := pack.state())["switches"] >= start + 3 and state)

    def is_lopsided():
        last = pack.state()
        high, low = (a - b for a, b in zip(percents(first), percents(last), strict=True))
        return last["switches"] >= first["switches"] + 6 and high > 1.8 * low > 0

    wait_for(is_lopsided)
    assert pack.state()["blackouts"] == 0


def test_workload_driven_follows_the_current_whatever_the_cpu_does(rig):
    pack = rig.start_with_pack(load="0.6C")
    own = {"discharge.workload_driven.smoothing": "0s", "discharge.workload_driven.slot": "1s"}
    rig.bus.set({"discharge.policy": "workload-driven", **own})
    until_carrying(pack, {1})
    until_carrying(pack, {2})
    pack.set_load("0.05C")
    assert until_carrying(pack, BOTH)["blackouts"] == 0
    wait_for(lambda: "Light load" in rig.bus.get("Reason"))


@pytest.mark.alone
def test_real_cpu_load_moves_workload_driven_there_and_back(rig):
    def burn():
        spin = (sys.executable, "-S", "-c", "while True: pass")
        return [rig.spawn(*spin) for _ in os.sched_getaffinity(0)]

    def stop(burners):
        for burner in burners:
            burner.kill()

    def measure():
        quiet, burners = psutil.cpu_percent(1), burn()
        busy = psutil.cpu_percent(1)
        stop(burners)
        return busy - quiet > 15 and (quiet, busy)

    # Other programs may be at work, so the thresholds go between what this machine shows.
    quiet, busy = wait_for(measure, 300)
    pack = rig.start_with_pack(load="host")
    own = {
        "light_load": f"{quiet + 0.6 * (busy - quiet):.1f}",
        "heavy_load": f"{quiet + 0.8 * (busy - quiet):.1f}",
        "light_current": "0C",  # out of the way, so that only psutil's figure can decide
        "heavy_current": "5C",
        "smoothing": "0.5s",
    }
    values = {f"discharge.workload_driven.{key}": value for key, value in own.items()}
    rig.bus.set({"discharge.policy": "workload-driven", **values})
    until_carrying(pack, BOTH, timeout_s=300)

    burners = burn()
    heavy = until_carrying(pack, {1}, {2})
    wait_for(lambda: "Heavy load: cluster" in rig.bus.get("Reason"))
    stop(burners)
    until_carrying(pack, BOTH, timeout_s=300)
    wait_for(lambda: pack.state()["load_a"] < heavy["load_a"], 300)
    assert pack.state()["blackouts"] == 0
