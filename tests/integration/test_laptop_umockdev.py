"""battd beside the real upowerd, on one mock /sys, where a change is heard only as a uevent."""

import shutil
import signal
import sys
import time
from pathlib import Path

import pytest

from tests.rigs.busctl import PROPERTIES
from tests.rigs.processes import BATTD, cannot_run, wait_for

UPOWERD, UPOWER = "/usr/libexec/upowerd", "org.freedesktop.UPower"
POLL_S = 30
SUPPLIES = {
    "AC": {"type": "Mains", "online": 0},
    "BAT0": {"energy_now": 12_000_000, "energy_full": 24_000_000, "power_now": 8_000_000},
    "BAT1": {"energy_now": 36_000_000, "energy_full": 48_000_000, "power_now": 2_000_000},
    "hidpp_battery_0": {"scope": "Device", "capacity": 5},
}
BATTERY = {"type": "Battery", "present": 1, "status": "Discharging", "voltage_now": 12_000_000}

# It must run under umockdev's preload. It prints the testbed's folder, and plugs in on SIGUSR1.
TESTBED = """
import ctypes, os, signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
lib = ctypes.CDLL("libumockdev.so.0")
lib.umockdev_testbed_new.restype = ctypes.c_void_p
lib.umockdev_testbed_get_root_dir.restype = ctypes.c_char_p
bed = ctypes.c_void_p(lib.umockdev_testbed_new())
assert lib.umockdev_testbed_add_from_string(bed, sys.argv[1].encode(), None)
print("root", lib.umockdev_testbed_get_root_dir(bed).decode(), flush=True)
signal.sigwait([signal.SIGUSR1])
lib.umockdev_testbed_set_attribute(bed, b"/sys/devices/AC", b"online", b"1")
lib.umockdev_testbed_uevent(bed, b"/sys/devices/AC", b"change")
signal.pause()
"""


def description():
    blocks = []
    for name, attributes in SUPPLIES.items():
        attributes = attributes if name == "AC" else BATTERY | attributes
        lines = (f"A: {key}={value}\\n\n" for key, value in attributes.items())
        blocks.append(f"P: /devices/{name}\nE: SUBSYSTEM=power_supply\n{''.join(lines)}")
    return "\n".join(blocks)


def test_battd_and_upowerd_agree_and_a_uevent_reaches_battd(rig):
    if not (shutil.which("umockdev-run") and Path(UPOWERD).exists()):
        cannot_run("umockdev and upower are not both installed")
    env = {"LD_PRELOAD": "libumockdev-preload.so.0", "TMPDIR": str(rig.folder)}
    testbed = rig.spawn(sys.executable, "-c", TESTBED, description(), env=env)
    env["UMOCKDEV_DIR"] = wait_for(lambda: testbed.lines("root "))[0].removeprefix("root ")
    rig.spawn(UPOWERD, env=env | {"UPOWER_HISTORY_DIR": str(rig.folder)})
    wait_for(lambda: rig.bus.has_owner(UPOWER))
    rig.spawn(BATTD, f"--config={rig.config}", f"--state-dir={rig.state_dir}", env=env)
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
    testbed.send(signal.SIGUSR1)
    wait_for(lambda: any(body[1].get("OnAc") for _, body in signals("PropertiesChanged")))
    assert time.monotonic() - asked_at < POLL_S  # so it was not the poll that noticed
