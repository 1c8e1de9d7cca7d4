"""An ordinary laptop, through plain files that stand for the kernel's."""

import time

import pytest

from battd.cli.main import main
from testbed.machines import MACHINES, build_machine, build_supplies
from testbed.processes import wait_for

THINKPAD = "thinkpad-threshold-not-charging"


def files(rig):
    paths = (path for path in rig.sysfs.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


def check_reading(status, expected):
    assert status["reason"].endswith(".")
    assert status["clusters"] == []
    found = status | {"batteries": [battery["name"] for battery in status["batteries"]]}
    for key, value in expected.items():
        assert found[key] == (pytest.approx(value, abs=0.06) if type(value) is float else value)


@pytest.mark.parametrize("name", MACHINES)
def test_status_reads_each_machine_by_itself(rig, name, capsys):
    expected = build_machine(name, rig.sysfs)["expect"]
    status = rig.battctl_json("status", "--sysfs", rig.sysfs)
    check_reading(status, expected)
    assert main(["status", "--sysfs", str(rig.sysfs)]) == 0
    text = capsys.readouterr().out
    assert text.splitlines()[0] == status["reason"]
    assert all(line.isprintable() for line in text.split("\n"))


@pytest.mark.parametrize(
    "name",
    [
        THINKPAD,
        "framework-charge-behaviour",
        "desktop-mouse-only",
        "dual-pack-one-dead",
        "model-name-junk-bytes",
        "sentinel-65535-readings",
    ],
)
def test_the_daemon_reads_the_same_and_its_first_run_writes_nothing(rig, name):
    expected = build_machine(name, rig.sysfs)["expect"]
    before = files(rig)
    rig.start()
    status = rig.battctl_json("status")
    check_reading(status, expected)
    assert status["batteries"] == rig.battctl_json("status", "--sysfs", rig.sysfs)["batteries"]
    assert status["version"]
    assert rig.daemon.stop() == 0
    assert rig.run_battd("--restore").returncode == 0
    assert files(rig) == before


def test_a_limit_that_was_already_set_is_adopted_and_comes_back_after_a_top_off(rig):
    rig.add_laptop(percent=70, stop_at=75, start_below=40)
    rig.start()
    assert rig.bus.settings()["charge.limit"] == ("75%", "found")
    assert (rig.bus.get("ChargeMode"), rig.bus.get("State")) == ("limit", "holding")
    rig.battctl("full")
    assert rig.thresholds() == (99, 100)
    rig.daemon.kill()
    rig.start()  # which must not take its own 100 for the user's choice
    rig.battctl("cancel")
    assert rig.thresholds() == (40, 75)


def test_limit_top_off_and_cancel(rig):
    rig.add_laptop(percent=78)
    rig.start()
    rig.battctl("limit", "80")
    assert rig.thresholds() == (75, 80)
    rig.battctl("full", "--by", "+10h")
    assert rig.thresholds() == (75, 80)
    rig.battctl("full", "--by", "+10m", "--to", "90")
    assert rig.thresholds() == (89, 90)  # or a battery that rests at 78% would never start
    assert rig.bus.get("State") == "topping-off"
    rig.battctl("cancel")
    assert (rig.thresholds(), rig.bus.deadline_ids()) == ((75, 80), [])
    rig.battctl("mode", "full")
    assert rig.thresholds() == (95, 100)


def test_a_top_off_starts_by_itself_when_its_time_comes(rig):
    rig.add_laptop(percent=80, stop_at=80, start_below=75)
    rig.start()
    deadline = rig.bus.add_deadline(time.time() + 86400)
    lead_s = rig.bus.get("NextDeadline") - rig.bus.get("TopOffStart")
    due = int(time.time()) + lead_s + 3
    rig.bus.call("MoveDeadline", "uxu", deadline, due, 0)
    wait_for(lambda: rig.thresholds() == (99, 100))
    assert time.time() > due - lead_s - 1


def test_a_limit_that_the_firmware_forgot_is_set_again(laptop):
    laptop.battctl("limit", "70")
    build_supplies({"BAT0": {"charge_control_end_threshold": 100}}, laptop.sysfs)
    wait_for(lambda: laptop.thresholds() == (65, 70))


def test_a_battery_with_only_an_end_threshold(rig):
    build_machine("asus-end-threshold-only-batt", rig.sysfs)
    names = files(rig).keys()
    rig.start()
    rig.battctl("limit", "60")
    assert (rig.battery.with_name("BATT") / "charge_control_end_threshold").read_text() == "60\n"
    assert files(rig).keys() == names


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("desktop-mouse-only", "has no battery"),
        ("weak-charger-discharging", "offers no charge limit"),
    ],
)
def test_what_the_machine_cannot_do_is_refused_with_the_reason(rig, name, cause):
    build_machine(name, rig.sysfs)
    rig.start()
    for command in (["limit", "80"], ["mode", "limit"], ["full"], ["deadline", "add", "+2h"]):
        assert cause in rig.battctl_error(*command)
    assert rig.bus.refusal("SetChargeLimit", "u", 70).name == "NotSupported"
    assert {source for _, source in rig.bus.settings().values()} == {"default"}
