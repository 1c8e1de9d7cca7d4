"""The real battd and smbus2 on an emulated /dev/i2c-N, which i2c-tools read too."""

import contextlib
import errno
import json
import shutil
from pathlib import Path

import pytest

from testbed.i2c_dev import BUS, NODE, WORDS, emulated_bus
from testbed.processes import BATTCTL, cannot_run, carrying, charging, error_line, wait_for

I2CGET, I2CSET = (shutil.which(name) or f"/usr/sbin/{name}" for name in ("i2cget", "i2cset"))
PACK = f"--pack=i2c:{BUS}"


@pytest.fixture
def attach(rig):
    if not shutil.which("umockdev-wrapper") or not Path(I2CGET).exists():
        cannot_run("it needs umockdev and i2c-tools")
    with contextlib.ExitStack() as stack:
        yield lambda **spec: stack.enter_context(emulated_bus(**spec))
        if rig.daemon:
            rig.daemon.kill()  # before its bus goes


def battctl(rig, bus, *words):
    return rig.run(BATTCTL, "pack", *words, f"--config={rig.config}", PACK, env=bus.env)


def test_i2cget_reads_what_battctl_shows(rig, attach):
    bus = attach(percent=(90, 40), load_c=0, wiring="exclusive")

    def i2cget(address, command):
        done = rig.run(I2CGET, "-y", BUS, address, command, "wp", env=bus.env)
        assert done.returncode == 0, done.stderr
        return int(done.stdout, 16)

    assert i2cget(0x0A, 0x40) == 0xBA71
    assert rig.run(I2CSET, "-y", BUS, 0x0A, 0x01, 0x2000, "wp", env=bus.env).returncode == 0
    assert i2cget(0x0B, 0x0D) == 40
    millivolts = i2cget(0x0B, 0x09)
    shown = json.loads(battctl(rig, bus, "show", "--json").stdout)
    assert shown["source"] == "pack"
    assert [cluster["percent"] for cluster in shown["clusters"]] == [90, 40]
    assert shown["clusters"][1]["voltage_v"] == millivolts / 1000
    assert bus.state()["lease"] == 0


def test_battd_holds_and_switches_over_i2c_and_restore_ends_its_lease(rig, attach):
    bus = attach(percent=85, plugged=True)
    daemon = rig.start(PACK, env=bus.env)
    assert charging(bus.state()) == {1, 2}
    rig.battctl("limit", "80")
    wait_for(lambda: bus.state()["charge_mask"] == [])
    assert charging(bus.state()) == set()

    shown = json.loads(battctl(rig, bus, "show", "--json").stdout)
    assert (shown["source"], len(shown["clusters"])) == ("daemon", 2)
    assert "battd holds this pack" in error_line(battctl(rig, bus, "check", "--yes"))
    no_daemon = bus.env | {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={rig.folder}/none"}
    direct = rig.run(BATTCTL, "pack", "show", f"--config={rig.config}", PACK, env=no_daemon)
    assert "another program holds the bus" in error_line(direct)

    bus.state(plugged=False)
    rig.battctl("config", "set", "discharge.fixed_time.work", "10s")
    rig.battctl("policy", "fixed-time")
    wait_for(lambda: len(carrying(bus.state()) or ()) == 1)
    rig.battctl("policy", "parallel")
    wait_for(lambda: carrying(bus.state()) == {1, 2})

    bus.state(plugged=True)
    wait_for(lambda: bus.state()["charge_mask"] == [] and bus.state()["lease"])
    daemon.kill()
    writes = bus.state()["writes"]
    assert rig.run_battd("--restore", PACK, env=bus.env).returncode == 0
    state = bus.state()
    assert (state["lease"], charging(state), state["writes"]) == (0, {1, 2}, writes + 1)
    assert (state["blackouts"], state["strays"]) == (0, [])
    assert (state["other_ioctls"], state["without_pec"]) == (0, 0)


@pytest.mark.parametrize("note", [None, {"kind": "smart-battery"}, {"kind": "sbs-manager"}])
def test_restore_sends_nothing_unless_it_knows_a_battd_controller_is_there(rig, attach, note):
    bus = attach()
    if note:
        rig.state_dir.mkdir()
        pack = {"device": f"i2c:{NODE}", **note}
        (rig.state_dir / "restore.json").write_text(json.dumps({"pack": pack}))
    assert rig.run_battd("--restore", PACK, env=bus.env).returncode == 0
    assert bus.state()["transfers"] == 0


def test_each_fault_of_the_bus_is_named(rig, attach):
    bus = attach()
    sound = {"fault": None, "busy": [], "error": 0}
    for trouble, words in [
        ({"fault": "garbled"}, "bad PEC"),
        ({"fault": "silent"}, "address 0x0A (NAK)"),
        ({"busy": [0x0B]}, "address 0x0B is busy"),
        ({"error": errno.EBUSY}, "the bus stays busy"),
        ({"funcs": WORDS}, "the adapter has no PEC"),
    ]:
        bus.state(**sound | trouble)
        assert words in error_line(battctl(rig, bus, "show"))
    assert bus.state()["other_ioctls"] == 0  # it never forced its way in
    absent = rig.run(BATTCTL, "pack", "show", f"--config={rig.config}", f"{PACK}0", env=bus.env)
    assert "there is no such bus" in error_line(absent)
