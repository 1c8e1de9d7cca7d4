"""The config, what users set over it, and what survives a crash or a damaged disk."""

import contextlib
import signal
import sqlite3
import stat
import time

import pytest

from testbed.processes import error_line, wait_for

SOON = int(time.time()) + 86400


def reload(rig, text, answer):
    """The daemon's log line about the new config."""
    rig.config.write_text(text)
    seen = len(rig.daemon.lines(answer))
    rig.daemon.send(signal.SIGHUP)
    return wait_for(lambda: rig.daemon.lines(answer)[seen:])[0]


def test_what_was_acknowledged_survives_kill_9(laptop):
    bus = laptop.bus
    kept, removed = bus.add_deadline(SOON, 90, "train"), bus.add_deadline(SOON)
    bus.call("RemoveDeadline", "u", removed)
    bus.set({"charge.mode": "limit", "charge.limit": "65%", "charge.linger": "1h30m"})
    laptop.daemon.kill()
    laptop.start()
    assert (bus.get("ChargeMode"), bus.get("ChargeLimit")) == ("limit", 65)
    assert bus.settings()["charge.linger"] == ("1h30m", "user")
    assert [row[:4] for row in bus.call("ListDeadlines")] == [[kept, SOON, 90, "train"]]
    assert bus.add_deadline(SOON) == removed + 1
    paths = [laptop.state_dir, laptop.state_dir / "wishes.db", laptop.state_dir / "restore.json"]
    assert [stat.S_IMODE(path.stat().st_mode) for path in paths] == [0o700, 0o600, 0o600]


def test_users_outrank_the_config_until_they_reset(rig):
    rig.add_laptop()
    rig.config.write_text("[charge]\nmode = 'limit'\nlimit = 70\n")
    rig.start()
    assert (rig.bus.settings()["charge.limit"], rig.thresholds()) == (("70%", "config"), (65, 70))
    rig.bus.call("SetChargeLimit", "u", 60)
    reload(rig, "[charge]\nmode = 'limit'\nlimit = 90\nstart = 50\n", "Reloaded")
    assert (rig.bus.settings()["charge.limit"], rig.thresholds()) == (("60%", "user"), (50, 60))
    rig.bus.call("ResetSettings", "as", 1, "charge.limit")
    assert (rig.bus.settings()["charge.limit"], rig.thresholds()) == (("90%", "config"), (50, 90))
    rig.daemon.kill()
    rig.config.write_text("")
    rig.start()
    assert (rig.bus.settings()["charge.limit"], rig.thresholds()) == (("80%", "default"), (95, 100))


def test_a_bad_reload_keeps_the_old_settings(laptop):
    reload(laptop, "charge.mode = 'limit'\ncharge.limit = 70\n", "Reloaded")
    for text, cause in [
        ("charge.limit = 60\ncharge.lingr = '1h'\n", "did you mean 'charge.linger'"),
        ("[charge\n", "line 1"),
        ("discharge.workload_driven.light_load = 90\n", "must be below heavy_load"),
        ("#" * 2**21, "1 MB"),
    ]:
        line = reload(laptop, text, "the old settings stay")
        assert cause in line
        assert line.count(str(laptop.config)) == 1
        assert (laptop.bus.get("ChargeLimit"), laptop.thresholds()) == (70, (65, 70))
    reload(laptop, "charge.mode = 'limit'\ncharge.limit = 50\n", "Reloaded")
    assert laptop.thresholds() == (45, 50)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[charge]\nlimit = 5\n", "charge.limit: '5' is out of range; allowed: 20% to 100%"),
        ("discharge.workload_driven.light_load = 90\n", "light_load must be below heavy_load"),
    ],
)
def test_a_bad_config_stops_the_start(rig, text, cause):
    rig.config.write_text(text)
    line = error_line(rig.run_battd())
    assert line.startswith(f"battd: {rig.config}: ")
    assert cause in line


def test_the_command_line_outranks_the_config(rig):
    rig.config.write_text(f"pack.device = 'serial:{rig.folder}/other'\n")
    rig.start("--pack", f"serial:{rig.link}")
    assert rig.bus.settings()["pack.device"] == (f"serial:{rig.link}", "command-line")


def test_a_config_that_clashes_with_a_users_value_does_not_stop_the_start(rig):
    rig.start("--pack", f"serial:{rig.link}")
    rig.bus.set({"discharge.workload_driven.light_load": "35", "charge.limit": "60"})
    rig.daemon.kill()
    rig.config.write_text("discharge.workload_driven.heavy_load = 30\n")
    rig.start()
    assert rig.daemon.lines("light_load must be below heavy_load")
    assert rig.bus.get("ChargeLimit") == 60


def test_a_damaged_database_is_set_aside_and_the_limit_and_ids_live_on(laptop):
    laptop.battctl("limit", "70")
    last = laptop.bus.add_deadline(SOON)
    laptop.daemon.stop()
    (laptop.state_dir / "wishes.db").write_bytes(b"junk" * 2000)
    laptop.start()
    (aside,) = laptop.state_dir.glob("wishes.db.damaged-*")
    assert aside.read_bytes() == b"junk" * 2000
    assert aside.name in laptop.bus.get("Reason")
    assert laptop.thresholds() == (65, 70)
    assert laptop.bus.add_deadline(SOON) == last + 1
    assert laptop.bus.get("Problems") == []


def test_a_database_from_a_newer_battd_is_left_untouched(rig):
    rig.state_dir.mkdir()
    path = rig.state_dir / "wishes.db"
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    assert "format 99, from a newer battd" in error_line(rig.run_battd())
    assert path.read_bytes() == before


def test_a_change_that_cannot_be_stored_is_not_in_force(laptop):
    bus, path = laptop.bus, laptop.state_dir / "wishes.db"
    laptop.battctl("limit", "70")
    away = path.rename(laptop.folder / "away")
    assert bus.refusal("SetChargeLimit", "u", 50).name == "StorageFailed"
    assert bus.refusal("TopOff", "xu", 0, 100).name == "StorageFailed"
    assert (bus.get("ChargeLimit"), bus.deadline_ids(), laptop.thresholds()) == (70, [], (65, 70))
    away.rename(path)
    bus.call("SetChargeLimit", "u", 50)
    assert laptop.thresholds() == (45, 50)


def test_a_stored_value_that_no_longer_fits_costs_no_other_and_can_be_reset(rig):
    own = "discharge.workload_driven"
    rig.start_with_pack()
    rig.bus.set({f"{own}.light_load": "35", f"{own}.slot": "35"})
    for config, reset in ((f"{own}.heavy_load = 30", True), ("", False)):
        rig.daemon.kill()
        rig.config.write_text(config)
        rig.start()
        settings = rig.bus.settings()
        assert settings[f"{own}.light_load"][1] == "default"
        assert settings[f"{own}.slot"][1] == ("user" if reset else "default")
        rig.bus.call("ResetSettings", "as", 0)


def test_a_pack_s_settings_are_refused_on_a_laptop(laptop):
    for key, value in (("reserve.action", "poweroff"), ("balance.method", "threshold")):
        assert laptop.bus.refusal("SetSettings", "a{ss}", 1, key, value).name == "NotSupported"
