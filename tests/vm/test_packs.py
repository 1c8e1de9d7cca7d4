"""A pack behind the kernel's own device nodes, and the sandbox between."""

import contextlib
import os

from battd.testing import FakePack
from testbed.processes import carrying

SMART_BATTERY = {
    0x08: 2981,  # 25 °C
    0x09: 11_400,
    0x0A: 0x10000 - 500,  # mA
    0x0D: 57,
    0x0F: 2850,
    0x10: 5000,
    0x16: 0xC0,
    0x18: 5200,
    0x19: 11_100,
    0x1A: 0x21,  # version 1.1, without PEC
}


@contextlib.contextmanager
def on_a_usb_adapter(guest, link):
    backend = {"type": "serial", "data": {"device": os.path.realpath(link)}}
    guest.qemu("chardev-add", id="pack", backend=backend)
    guest.qemu("device_add", driver="usb-serial", chardev="pack", id="adapter")
    try:
        guest.wait_for(lambda: guest.attempt("ls /dev/ttyUSB0").returncode == 0)
        yield
    finally:
        guest.qemu("device_del", id="adapter")


def test_a_battery_on_a_real_i2c_node_is_read_once_it_is_allowed(guest):
    guest.run("modprobe i2c-dev; modprobe i2c-stub chip_addr=0x0b")
    bus = guest.run("i2cdetect -l | grep stub").split()[0].removeprefix("i2c-")
    for command, value in SMART_BATTERY.items():
        guest.run(f"i2cset -y {bus} 0x0b {command} {value} w")
    guest.configure(f'[pack]\nkind = "smart-battery"\ndevice = "i2c:{bus}"\npec = false')
    guest.run("systemctl restart battd")
    assert "battctl pack allow" in guest.run("battctl status").replace("\n", " ")

    assert "use sudo" in guest.attempt("battctl pack allow", "owner").stderr
    guest.run("sudo battctl pack allow", "owner")
    levels = {battery["name"]: battery["percent"] for battery in guest.status()["batteries"]}
    assert levels == {"BAT0": 80, "SBS1": 57}


def test_a_pack_on_a_usb_adapter_is_driven_once_it_is_allowed(guest, tmp_path):
    with (
        FakePack(tmp_path / "pack", percent=90) as pack,
        on_a_usb_adapter(guest, tmp_path / "pack"),
    ):
        guest.configure('[pack]\ndevice = "serial:/dev/ttyUSB0"\n[reserve]\naction = "none"')
        guest.run("systemctl restart battd")
        assert "battctl pack allow" in guest.run("battctl status").replace("\n", " ")

        guest.run("sudo battctl pack allow", "owner")
        guest.wait_for(lambda: len(guest.status()["clusters"]) == 2)
        guest.run("battctl policy sequential")
        guest.wait_for(lambda: len(carrying(pack.state())) == 1)
        guest.run("systemctl stop battd")
        guest.wait_for(lambda: len(carrying(pack.state())) == 2, 5)  # sooner than the lease
