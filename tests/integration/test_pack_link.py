"""A pack that comes, goes, or is not a pack at all."""

import signal

import pytest

from battd.testing import FakePack
from testbed.busctl import BATTERY, CLUSTER, ROOT
from testbed.processes import carrying, charging, wait_for

PARTS = {
    f"{ROOT}/battery/pack": [BATTERY],
    f"{ROOT}/cluster/1": [CLUSTER],
    f"{ROOT}/cluster/2": [CLUSTER],
}


def test_a_restarted_pack_is_found_again_and_its_objects_come_and_go(rig):
    with FakePack(rig.link, percent=90, plugged=True) as pack:
        rig.start("--pack", f"serial:{rig.link}")
        rig.bus.set({"charge.mode": "limit"})
        wait_for(lambda: not charging(pack.state()))
        signals = rig.listen()
    wait_for(lambda: len(signals("InterfacesRemoved")) >= len(PARTS))
    assert dict(body for _, body in signals("InterfacesRemoved")) == PARTS
    assert rig.bus.objects() == {}
    assert "battd keeps trying" in rig.bus.get("Reason")

    pack = rig.add_pack(percent=90, plugged=True)
    wait_for(lambda: len(signals("InterfacesAdded")) >= len(PARTS))
    added = dict(body for _, body in signals("InterfacesAdded"))
    assert {path: list(interfaces) for path, interfaces in added.items()} == PARTS
    assert added[f"{ROOT}/cluster/2"][CLUSTER]["Number"] == 2
    senders = {path for name in ("Added", "Removed") for path, _ in signals(f"Interfaces{name}")}
    assert senders == {ROOT}
    wait_for(lambda: (state := pack.state())["lease"] and not charging(state))
    assert rig.daemon.lines("All is well again")


def test_a_board_that_resets_when_its_port_is_opened(rig):
    pack = rig.add_pack(boot_time="2s")
    rig.start("--pack", f"serial:{rig.link}")
    wait_for(lambda: rig.bus.get("Wiring"))
    rig.bus.call("SetDischargePolicy", "s", "sequential")
    wait_for(lambda: carrying(pack.state()) == {1})
    assert rig.bus.get("Problems") == []


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("silent", "it does not answer"),
        ("garbled", "its replies are garbled"),
        ("foreign", "is not a battd controller"),
        ("absent", "there is no such device"),
    ],
)
def test_a_bad_device_gives_one_line_and_is_tried_until_it_works(rig, fault, words):
    rig.config.write_text("pack.boot_time = '0s'\n")
    if fault != "absent":
        pack = rig.add_pack()
        pack.set_fault(fault)
    rig.start("--pack", f"serial:{rig.link}")
    reason = wait_for(lambda: words in (reason := rig.bus.get("Reason")) and reason)
    assert str(rig.link) in reason
    assert reason.endswith("battd keeps trying.")
    assert (rig.bus.get("State"), rig.bus.get("Percentage")) == ("unknown", None)
    assert rig.battctl("status").startswith(reason)

    if fault == "absent":
        pack = rig.add_pack()
    else:
        assert pack.state()["foreign_writes"] == 0
        pack.clear_faults()
    wait_for(lambda: pack.state()["lease"] and not rig.bus.get("Problems"))
    (line,) = rig.daemon.lines(words)
    assert "warning" in line


def test_a_plain_file_is_never_written_to(rig):
    rig.link.write_text("notes")
    rig.start("--pack", f"serial:{rig.link}")
    wait_for(lambda: "not a serial device" in rig.bus.get("Reason"))
    assert rig.daemon.stop() == 0
    assert rig.run_battd("--restore").returncode == 0
    assert rig.link.read_text() == "notes"


def test_restore_never_writes_to_a_foreign_device(rig):
    pack = rig.add_pack()
    pack.set_fault("foreign")
    assert rig.run_battd("--restore", "--pack", f"serial:{rig.link}").returncode == 0
    assert pack.state()["foreign_writes"] == 0


def test_a_reload_moves_to_another_pack_and_releases_the_first(rig):
    first = rig.add_pack()
    rig.config.write_text(f"pack.device = 'serial:{first.link}'\n")
    rig.start()
    wait_for(lambda: first.state()["lease"])
    with FakePack(rig.folder / "other", clusters=4, cells=12, unit=7) as second:
        rig.config.write_text(f"[pack]\ndevice = 'serial:{second.link}'\nunit = 7\n")
        rig.daemon.send(signal.SIGHUP)
        wait_for(lambda: second.state()["lease"])
        assert first.state()["lease"] == 0
        last = wait_for(lambda: rig.bus.objects().get(f"{ROOT}/cluster/4"))
        assert len(last[CLUSTER]["CellVoltages"]) == 12


def test_the_bus_and_battctl_show_what_the_pack_measures(rig):
    pack = rig.start_with_pack(percent=70, speed=0, temperature=30)
    rig.bus.call("SetDischargePolicy", "s", "sequential")
    wait_for(lambda: carrying(pack.state()) == {1})
    wait_for(lambda: not rig.bus.get("Connected", f"{ROOT}/cluster/2"))
    rig.bus.call("SetDischargePolicy", "s", "sequential")  # returns after a new reading
    status, truth = rig.battctl_json("status"), pack.state()["clusters"]
    for shown, true in zip(status["clusters"], truth, strict=True):
        assert shown["connected"] == true["connected"]
        for key in ("percent", "voltage_v", "current_a", "temperature_c", "cell_voltages_v"):
            assert shown[key] == pytest.approx(true[key], abs=0.1), key
    watts = sum(cluster["voltage_v"] * cluster["current_a"] for cluster in truth)
    assert status["power_w"] == pytest.approx(watts, abs=0.5)
    assert (status["on_ac"], [b["name"] for b in status["batteries"]]) == (False, ["pack"])
    text = rig.battctl("status")
    assert text.startswith("On battery. Cluster 1 works until it is nearly empty.\n")
    rows = [line.split()[:3] for line in text.splitlines()[-2:]]
    assert rows == [["1", "70%", "connected"], ["2", "70%", "resting"]]
