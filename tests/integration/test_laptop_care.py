"""The care commands and a real `kill -9`, with real processes on plain files."""

import os

import pytest

from testbed.machines import build_machine, build_supplies
from testbed.processes import wait_for

BEHAVIOURS = "[auto] inhibit-charge force-discharge"


def behaviour(rig):
    return (rig.battery / "charge_behaviour").read_text().strip()


def test_timed_limits_a_start_a_drain_a_calibration_and_their_end(rig):
    rig.add_laptop(percent=90, charge_behaviour=BEHAVIOURS)
    rig.start()
    rig.battctl("limit", "80", "--start", "60")
    assert rig.thresholds() == (60, 80)
    assert "The limit is 100% until" in rig.battctl("limit", "100", "--for", "2", "days")
    assert rig.thresholds() == (95, 100)
    assert "Draining to 70%" in rig.battctl("limit", "70", "--until", "+3h") + rig.battctl("drain")
    assert behaviour(rig) == "force-discharge"
    assert "Cancelled" in rig.battctl("cancel")
    assert (behaviour(rig), rig.thresholds()) == ("auto", (60, 80))
    assert "step 1 of 3" in rig.battctl("calibrate")
    assert rig.thresholds() == (99, 100)
    assert "Cancelled" in rig.battctl("cancel")
    assert rig.thresholds() == (60, 80)
    assert "is running" in rig.battctl("doctor", "--sysfs", rig.sysfs)
    assert "--yes" in rig.battctl_error("doctor", "--sysfs", rig.sysfs, "--test-wake")


def test_one_battery_s_limit_leaves_the_other_alone_and_tlp_s_are_imported(rig):
    rig.add_laptop()
    second = {"type": "Battery", "capacity": 50, "charge_control_end_threshold": 100}
    build_supplies({"BAT1": second, "BAT2": {"type": "Battery", "capacity": 50}}, rig.sysfs)
    rig.start()

    def limits():
        return [battery["limit"] for battery in rig.battctl_json("status")["batteries"]]

    rig.battctl("limit", "60", "--battery", "bat1")
    assert limits() == [100, 60, None]
    conf = rig.folder / "tlp.conf"
    conf.write_text("STOP_CHARGE_THRESH_BAT0=85\nSTOP_CHARGE_THRESH_BAT1=70\n")
    assert "BAT2 has no charge control" in rig.battctl("import", "tlp", conf)
    assert limits() == [85, 70, None]


@pytest.mark.parametrize("word", ["inhibit-charge", "force-discharge"])
def test_restore_ends_what_a_killed_daemon_left_even_in_a_bay_that_seems_empty(rig, word):
    rig.add_laptop(percent=90, charge_behaviour=BEHAVIOURS)
    for path in rig.battery.glob("*_threshold"):
        path.unlink()
    rig.start()
    rig.battctl("limit", "80")
    if word == "force-discharge":
        rig.battctl("drain")
    rig.daemon.kill()
    assert behaviour(rig) == word
    build_supplies({"BAT0": {"present": int(word == "inhibit-charge")}}, rig.sysfs)
    assert rig.run_battd("--restore").returncode == 0
    assert behaviour(rig) == "auto"


@pytest.mark.parametrize("event", ["SIGTERM", "removal"])
def test_a_forced_discharge_ends_with_the_daemon_or_the_battery(rig, event):
    rig.add_laptop(percent=90, stop_at=80, charge_behaviour=BEHAVIOURS)
    rig.start()
    rig.bus.call("StartProcedure", "s", "drain")
    assert behaviour(rig) == "force-discharge"
    if event == "SIGTERM":
        assert rig.daemon.stop() == 0
    else:
        build_supplies({"BAT0": {"present": 0}}, rig.sysfs)
    wait_for(lambda: behaviour(rig) == "auto")


def test_a_dell_is_known_by_its_files_and_keeps_its_gap(rig):
    build_machine("dell-charge-types-custom", rig.sysfs)
    rig.start()
    assert rig.bus.refusal("SetChargeLimit", "u", 50).name == "NotSupported"
    rig.bus.set({"charge.mode": "limit"})
    rig.bus.call("TopOff", "xu", 0, 100)
    assert rig.thresholds() == (95, 100)


def test_framework_tool_is_run_from_the_path(rig):
    rig.add_laptop()
    vendor, tool = rig.sysfs / "class/dmi/id/sys_vendor", rig.folder / "framework_tool"
    vendor.parent.mkdir(parents=True)
    vendor.write_text("Framework\n")
    stored = rig.folder / "framework_tool.limit"
    stored.write_text("100\n")
    tool.write_text(
        '#!/bin/sh\n[ "$1" = --charge-limit ] || exit 2\n[ -z "$2" ] || echo "$2" > "$0.limit"\n'
        'echo "Minimum 0%, Maximum $(cat "$0.limit")%"\n'
    )
    tool.chmod(0o755)
    rig.start(env={"PATH": f"{rig.folder}:{os.environ['PATH']}"})
    rig.battctl("limit", "70")
    assert (stored.read_text(), rig.thresholds()) == ("70\n", (0, 100))
    tool.write_text("#!/bin/sh\necho 'the EC is busy' >&2\nexit 1\n")
    assert "framework_tool: the EC is busy" in rig.battctl_error("limit", "75")
