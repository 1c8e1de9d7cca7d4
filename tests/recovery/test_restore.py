"""What a laptop is left with after a stop, or after a crash and `battd --restore`."""

import json
import shutil
import sys
import time

import pytest

from testbed import REPOSITORY
from testbed.machines import build_supplies
from testbed.processes import error_line

INHIBITED = "auto [inhibit-charge] force-discharge"


def leave_note(rig, text):
    rig.state_dir.mkdir(exist_ok=True)
    (rig.state_dir / "restore.json").write_text(text)


def behaviour(rig):
    return (rig.battery / "charge_behaviour").read_text().strip()


def restore(rig, *arguments):
    done = rig.run_battd("--restore", *arguments)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("ending", ["stop", "crash"])
@pytest.mark.parametrize(("deadline", "left"), [(False, (65, 70)), (True, (99, 100))])
def test_the_users_limit_stays_unless_a_deadline_is_pending(laptop, ending, deadline, left):
    laptop.battctl("limit", "70")
    if deadline:
        laptop.bus.add_deadline(time.time() + 86400)
    assert laptop.thresholds() == (65, 70)
    build_supplies({"BAT0": {"charge_behaviour": INHIBITED}}, laptop.sysfs)
    if ending == "stop":
        assert laptop.daemon.stop() == 0
    else:
        laptop.daemon.kill()
        restore(laptop)
    assert (laptop.thresholds(), behaviour(laptop)) == (left, "auto")
    laptop.start()
    assert laptop.thresholds() == (65, 70)


def test_it_needs_no_bus_database_config_or_third_party_module(laptop):
    laptop.battctl("limit", "70")
    laptop.daemon.kill()
    laptop.stop_bus()
    laptop.add_laptop(stop_at=30, start_below=25, charge_behaviour="force-discharge")
    laptop.config.write_text("[[[")
    (laptop.state_dir / "wishes.db").write_text("not a database")
    pack = laptop.add_pack()  # so that the serial code runs too
    program = "import sys; from battd.daemon.main import main; sys.exit(main())"
    done = laptop.run(
        *(sys.executable, "-S", "-c", program),  # -S hides every installed package
        *("--restore", *laptop.options, f"--pack=serial:{pack.link}"),
        env={"PYTHONPATH": str(REPOSITORY)},
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert (laptop.thresholds(), behaviour(laptop)) == ((65, 70), "auto")


def test_a_deadline_that_has_passed_no_longer_opens_the_limit(rig):
    rig.add_laptop(stop_at=100, start_below=99)
    leave_note(rig, json.dumps({"stop_at": 70, "start_below": 65, "open_until": time.time() - 1}))
    restore(rig)
    assert rig.thresholds() == (65, 70)


@pytest.mark.parametrize("text", ["", '{"stop_at": 7', '{"stop_at": 5, "start_below": 1}'])
def test_a_damaged_note_means_ordinary_charging(rig, text):
    rig.add_laptop(stop_at=30, start_below=25, charge_behaviour=INHIBITED)
    leave_note(rig, text)
    restore(rig)
    assert (rig.thresholds(), behaviour(rig)) == ((95, 100), "auto")


def test_with_no_note_the_limit_is_not_battds_to_change(rig):
    rig.add_laptop(stop_at=60, start_below=55, charge_behaviour=INHIBITED)
    restore(rig)
    assert (rig.thresholds(), behaviour(rig)) == ((55, 60), "auto")
    assert not rig.state_dir.exists()


@pytest.mark.parametrize("line", [{"unit": 999}, {"unit": "one"}, {"parity": []}, {"device": 4}])
def test_damaged_line_settings_do_not_stop_it(rig, line):
    rig.add_laptop()
    pack = {"device": f"serial:{rig.add_pack().link}"} | line
    leave_note(rig, json.dumps({"stop_at": 70, "start_below": 65, "pack": pack}))
    restore(rig)
    assert rig.thresholds() == (65, 70)


def test_the_mistake_that_stopped_the_daemon_does_not_stop_it(rig):
    rig.add_laptop(charge_behaviour=INHIBITED)
    rig.config.unlink()
    restore(rig, "--pack", "usb")
    assert behaviour(rig) == "auto"


def test_a_file_that_cannot_be_written_is_named_and_the_rest_is_done(rig):
    rig.add_laptop(charge_behaviour=None)
    shutil.copytree(rig.battery, second := rig.battery.with_name("BAT1"))
    leave_note(rig, json.dumps({"stop_at": 70, "start_below": 65}))
    assert "BAT0/charge_behaviour" in error_line(rig.run_battd("--restore"))
    assert rig.thresholds() == (65, 70)
    assert (second / "charge_control_end_threshold").read_text() == "70\n"
