"""battd beside the real upowerd, on one mock /sys, where a change is heard only as a uevent."""

import time
from pathlib import Path

import pytest

from testbed.busctl import PROPERTIES
from testbed.mock_sys import UPOWER, MockSys
from testbed.processes import BATTD, wait_for

POLL_S = 30
SUPPLIES = {
    "AC": {"type": "Mains", "online": 0},
    "BAT0": {"energy_now": 12_000_000, "energy_full": 24_000_000, "power_now": 8_000_000},
    "BAT1": {"energy_now": 36_000_000, "energy_full": 48_000_000, "power_now": 2_000_000},
    "hidpp_battery_0": {"scope": "Device", "capacity": 5},
}
BATTERY = {"type": "Battery", "present": 1, "status": "Discharging", "voltage_now": 12_000_000}


def test_battd_and_upowerd_agree_and_a_uevent_reaches_battd(rig):
    mock = MockSys(rig, {n: own if n == "AC" else BATTERY | own for n, own in SUPPLIES.items()})
    mock.start_upowerd()
    rig.spawn(BATTD, f"--config={rig.config}", f"--state-dir={rig.state_dir}", env=mock.env)
    wait_for(rig.bus.has_owner)

    def upower(path=""):
        interface = f"{UPOWER}.Device" if path else UPOWER
        where = {"name": UPOWER, "path": path or "/org/freedesktop/UPower"}
        return rig.bus.call("GetAll", "s", interface, interface=PROPERTIES, **where)

    paths = rig.bus.call(
        "EnumerateDevices", name=UPOWER, path="/org/freedesktop/UPower", interface=UPOWER
    )
    devices = [upower(path) for path in paths]
    theirs = {Path(d["NativePath"]).name: d for d in devices if d["Type"] == 2 and d["PowerSupply"]}
    status = rig.battctl_json("status")
    assert (
        [battery["name"] for battery in status["batteries"]] == sorted(theirs) == ["BAT0", "BAT1"]
    )
    for ours in status["batteries"]:
        other = theirs[ours["name"]]
        assert (ours["percent"], ours["energy_wh"], -ours["power_w"]) == pytest.approx(
            (other["Percentage"], other["Energy"], other["EnergyRate"]), abs=0.1
        )
    total = upower("/org/freedesktop/UPower/devices/DisplayDevice")["Percentage"]
    assert status["percent"] == pytest.approx(total, abs=0.7)  # some versions cut to a whole
    assert (status["on_ac"], upower()["OnBattery"]) == (False, True)

    signals = rig.listen()
    time.sleep(1)  # so that Refresh makes a pass, from which the poll is timed
    asked_at = time.monotonic()
    rig.bus.call("Refresh")
    mock.toggle_charger()
    wait_for(lambda: any(body[1].get("OnAc") for _, body in signals("PropertiesChanged")))
    assert time.monotonic() - asked_at < POLL_S  # so it was not the poll that noticed
