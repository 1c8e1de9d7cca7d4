"""battd as a system service: its start, its bus, and what it tells systemd."""

import configparser
import sys
import time

import pytest

from testbed import REPOSITORY
from testbed.machines import build_supplies
from testbed.processes import BATTD, PATIENCE_S, error_line, open_rig, wait_for
from testbed.service_manager import service_manager

UNIT = REPOSITORY / "systemd/battd.service"


def test_a_second_daemon_gives_one_line_and_touches_nothing(laptop):
    laptop.battctl("limit", "70")
    laptop.bus.add_deadline(time.time() + 86400)  # a daemon that stops would now open the limit
    written_at = (laptop.battery / "charge_control_end_threshold").stat().st_mtime_ns
    assert "already running as org.battd.Battd1" in error_line(laptop.run_battd())
    with open_rig() as other:
        done = laptop.run_battd(env={"DBUS_SYSTEM_BUS_ADDRESS": other.address})
    assert f"already running on {laptop.state_dir}" in error_line(done)
    assert (laptop.battery / "charge_control_end_threshold").stat().st_mtime_ns == written_at
    assert laptop.bus.get("ChargeLimit") == 70


@pytest.mark.parametrize("address", ["unix:path={}/missing", "unix:path={}/battd.toml", "nonsense"])
def test_a_missing_bus_gives_one_line(rig, address):
    address = address.format(rig.folder)
    line = error_line(rig.run_battd(env={"DBUS_SYSTEM_BUS_ADDRESS": address}))
    assert f"cannot reach the system bus at {address}" in line


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--pack=usb", "allowed: serial:PATH"),
        ("--pack=i2c:one", "no I²C bus"),
        ("--sysfs={}/missing", "not a directory"),
        ("--config={}/missing", "No such file"),
        ("--state-dir={}/battd.toml", "cannot use the state directory"),
        ("--frobnicate", "battd --help"),
    ],
)
def test_a_bad_option_gives_one_line(rig, option, cause):
    assert cause in error_line(rig.run_battd(option.format(rig.folder)))


def test_it_manages_the_charge_while_the_bus_is_away_and_then_returns(laptop):
    laptop.battctl("limit", "70")
    laptop.stop_bus()
    wait_for(lambda: laptop.daemon.lines("Lost the system bus"))
    build_supplies({"BAT0": {"charge_control_end_threshold": 100}}, laptop.sysfs)
    wait_for(lambda: laptop.thresholds() == (65, 70))
    laptop.start_bus()
    wait_for(laptop.bus.has_owner)
    laptop.bus.call("SetChargeLimit", "u", 60)
    assert laptop.thresholds() == (55, 60)
    assert len(laptop.daemon.lines("Lost the system bus")) == 1
    assert laptop.daemon.stop() == 0


def test_it_tells_systemd_that_it_is_ready_alive_and_stopping(rig):
    rig.add_laptop()
    with service_manager(rig) as systemd:
        hear, env = systemd.hear, systemd.env | {"WATCHDOG_USEC": "600000"}
        daemon = rig.spawn(sys.executable, BATTD, *rig.options, env=env)  # not forked
        assert {"READY=1", "STATUS=Plugged in, not charging."} <= set(hear())
        beats = []  # left to itself, an idle daemon would pass only once in this wait
        wait_for(lambda: beats.append(hear()) or len(beats) == 4)
        assert beats == [["WATCHDOG=1"]] * 4
        assert rig.bus.get("Percentage") == 60
        daemon.process.terminate()
        wait_for(lambda: hear() == ["STOPPING=1"])
        assert daemon.process.wait(PATIENCE_S) == 0


def journal(rig):
    """Arguments that make a program's log pass for systemd's journal."""
    (log := rig.folder / "journal").touch()
    return {"log": log, "env": {"JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino}"}}


def test_the_journal_gets_priorities(rig):
    daemon = rig.start("--pack", f"serial:{rig.link}", **journal(rig))
    wait_for(lambda: daemon.lines("No link"))
    daemon.stop()
    assert daemon.lines("No link")[0].startswith("<4>No link")
    assert daemon.lines()[-1] == "<6>Stopped"


def test_the_reason_for_a_failed_start_is_an_error_in_the_journal(rig):
    rig.config.write_text("limit = 80")
    daemon = rig.spawn(BATTD, *rig.options, **journal(rig))
    assert daemon.process.wait(PATIENCE_S) == 1
    assert daemon.log.startswith(f"<3>{rig.config}: ")


def test_an_inherited_journal_variable_leaves_the_lines_readable(rig):
    daemon = rig.start(env={"JOURNAL_STREAM": "1:1"})
    daemon.stop()
    assert daemon.lines()[-1].split()[1:] == ["info", "Stopped"]


def test_the_unit_always_restarts_and_restores():
    unit = configparser.ConfigParser(interpolation=None, strict=False)
    unit.read(UNIT)
    service = unit["Service"]
    assert [service[key] for key in ("Type", "Restart", "WatchdogSec")] == [
        "notify",
        "always",
        "2min",
    ]
    assert service["ExecStopPost"] == f"{service['ExecStart']} --restore"
    assert unit["Unit"]["StartLimitIntervalSec"] == "0"
    assert int(service["RestartMaxDelaySec"]) > int(service["RestartSec"])
    # A hard dependency would stop battd with the bus, and Restart= does not undo a stop.
    assert not {"requires", "bindsto", "partof"} & unit["Unit"].keys()
    # Each of these hides the pack, the CPU load or the threshold files.
    assert not {"privatedevices", "procsubset", "protectkerneltunables"} & service.keys()


def test_systemd_accepts_the_unit(rig):
    copy = rig.folder / UNIT.name
    copy.write_text(UNIT.read_text().replace("/usr/local/bin/battd", BATTD))
    done = rig.run("systemd-analyze", "verify", "--man=no", copy)
    since_254 = ("RestartSteps", "RestartMaxDelaySec")
    lines = (line for line in done.stderr.splitlines() if UNIT.name in line)
    assert [line for line in lines if not any(key in line for key in since_254)] == []
    assert done.returncode == 0
