"""Holding and topping off a pack, and what becomes of a hold when the daemon ends."""

import signal
import time

import pytest

from testbed.processes import MOSTLY_WAITING, charging, wait_for

pytestmark = MOSTLY_WAITING

HOLD = {"charge.mode": "limit", "charge.limit": "80"}


@pytest.fixture
def held(rig):
    pack = rig.start_with_pack(percent=85, plugged=True)
    wait_for(lambda: charging(pack.state()) == {1, 2})
    rig.bus.set(HOLD)
    wait_for(lambda: not charging(pack.state()))
    return pack


def test_it_charges_to_the_limit_holds_and_tops_off(rig):
    pack = rig.start_with_pack(percent=77, plugged=True, speed=0)
    rig.bus.set(HOLD)
    pack.set_speed(30)
    wait_for(lambda: rig.bus.get("State") == "holding")
    stopped = wait_for(lambda: not charging(state := pack.state()) and state)
    assert 79.4 < stopped["percent"] < 84

    deadline = rig.bus.add_deadline(time.time() + 8 * 3600)
    root = rig.bus.get_all()
    assert root["State"] == "holding"
    assert 600 < root["NextDeadline"] - root["TopOffStart"] < 3 * 3600
    assert not charging(pack.state())

    rig.bus.call("MoveDeadline", "uxu", deadline, int(time.time()) + 600, 0)
    wait_for(lambda: charging(pack.state()) == {1, 2})
    wait_for(lambda: rig.bus.get("State") == "topping-off")
    assert stopped["percent"] < rig.bus.get("ExpectedPercentage") < 99
    pack.set_speed(2000)
    wait_for(lambda: all(cluster["full"] for cluster in pack.state()["clusters"]))
    wait_for(lambda: rig.bus.get("State") == "full")


def test_after_kill_9_the_lease_runs_out_and_the_pack_charges(rig, held):
    assert held.state()["lease"]
    rig.daemon.kill()
    state = wait_for(lambda: charging(state := held.state()) == {1, 2} and state)
    assert state["lease"] == 0


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_gives_the_lease_up(rig, held, number):
    assert rig.daemon.stop(number) == 0
    assert held.state()["lease"] == 0
    wait_for(lambda: charging(held.state()) == {1, 2})


@pytest.mark.parametrize("named_by", ["the option", "the note"])
def test_restore_gives_a_dead_daemons_lease_up(rig, held, named_by):
    rig.daemon.kill()
    option = ["--pack", f"serial:{rig.link}"]
    if named_by == "the option":
        (rig.state_dir / "restore.json").unlink()
    done = rig.run_battd("--restore", *(option if named_by == "the option" else []))
    assert (done.returncode, done.stderr) == (0, "")
    assert held.state()["lease"] == 0
    wait_for(lambda: charging(held.state()) == {1, 2})


def test_restore_leaves_a_running_daemons_pack_alone(rig, held):
    assert rig.run_battd("--restore").returncode == 0
    state = held.state()
    assert state["lease"]
    assert not charging(state)


def test_a_top_off_survives_a_crash(rig, held):
    rig.bus.call("TopOff", "xu", 0, 100)
    rig.daemon.kill()
    rig.start("--pack", f"serial:{rig.link}")
    wait_for(lambda: rig.bus.get("State") == "topping-off")
    assert charging(held.state()) == {1, 2}
    assert rig.bus.call("CancelTopOff") == 1
    wait_for(lambda: not charging(held.state()))
