"""What 0.2.0 stored opens whole. tests/data/released/README.md says how it was made."""

import contextlib
import hashlib
import json
import shutil
import sqlite3
from dataclasses import asdict, astuple
from zoneinfo import ZoneInfo

import pytest

from battd.recovery.hand_back import hand_back
from battd.recovery.options import Options
from battd.sim.virtual_time import LoopClock
from battd.store.history import HistoryStore
from battd.store.wishes import WishStore
from battd.tray.state_file import TrayStateFile
from testbed import REPOSITORY
from testbed.laptops import LaptopRig
from testbed.virtual import ROOT, virtual

RELEASED = REPOSITORY / "tests/data/released/0.2.0"
EXPECTED = json.loads((RELEASED / "expected.json").read_text())
THEN = EXPECTED["opened_at"]
DAY = 86400


def machine(folder, now=THEN):
    rig = LaptopRig(folder, "thinkpad-dual", percent=(80, 90))
    rig.clock = LoopClock(now, ZoneInfo("Europe/Berlin"))
    shutil.copytree(RELEASED / "state", rig.state_dir)
    return rig


def plain(value):
    return json.loads(json.dumps(value))


def rows(values):
    return plain([astuple(value) for value in values])


def thresholds(rig):
    return [rig.thresholds(name) for name in ("BAT0", "BAT1")]


def stored_fact(path, name):
    with contextlib.closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as db:
        return json.loads(
            db.execute("SELECT value FROM facts WHERE name = ?", [name]).fetchone()[0]
        )


def assert_contains(new, old):
    """A later release may add fields."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_contains(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_contains(*pair)
    else:
        assert new == old


@virtual
async def test_settings_deadlines_and_the_weekly_plan(tmp_path):
    async with machine(tmp_path) as rig:
        settings = [s for s in rig.handlers.settings() if s.source != "default"]
        assert {s.key: [s.value, s.source] for s in settings} == EXPECTED["settings"]
        assert [row[:7] for row in rows(rig.handlers.deadlines())] == EXPECTED["deadlines"]
        assert [row[:5] for row in rows(rig.handlers.schedules())] == EXPECTED["schedules"]
        assert [rig.status.override_limit, rig.status.override_until] == EXPECTED["override"]
        assert rig.status.problems == ()
        assert await rig.handlers.top_off(ROOT, 0, 100) == 12  # no id is given out twice


@virtual
async def test_the_history(tmp_path):
    async with machine(tmp_path) as rig:
        history = [row[:5] for row in rows(await rig.handlers.history(0, THEN - 60))]
        digest = hashlib.sha256(json.dumps(history).encode()).hexdigest()
        assert {"rows": len(history), "sha256": digest} == EXPECTED["history"]
        assert rows(await rig.handlers.past_deadlines(0, THEN - 60)) == EXPECTED["past_deadlines"]
        assert rows(await rig.handlers.capacity())[:-2] == EXPECTED["capacity"]


@virtual
async def test_what_was_learned_and_what_the_policies_remembered(tmp_path):
    state = machine(tmp_path).state_dir
    knowledge = stored_fact(RELEASED / "state/history.db", "knowledge")
    assert knowledge["habits"]["pattern"]["departures_seen"] == 10
    assert_contains(plain(asdict(HistoryStore(state).load().knowledge)), knowledge)
    memory = stored_fact(RELEASED / "state/wishes.db", "memory")
    assert_contains(plain(asdict(WishStore(state).load()[1])), memory)


@pytest.mark.parametrize(
    ("days_later", "expected"), [(0, [(99, 100), (99, 100)]), (30, [(40, 80), (40, 90)])]
)
@virtual
async def test_restore_follows_the_old_file(tmp_path, days_later, expected):
    rig = machine(tmp_path, THEN + days_later * DAY)
    assert rig.restore() == []
    assert thresholds(rig) == expected


@virtual
async def test_hand_back_puts_back_what_the_old_release_found(tmp_path):
    rig = machine(tmp_path)
    assert hand_back(Options(None, rig.state_dir, rig.paths)).failures == []
    assert thresholds(rig) == [(70, 85), (70, 85)]


def test_the_trays_file(tmp_path):
    memory = TrayStateFile(shutil.copyfile(RELEASED / "tray.json", tmp_path / "tray.json")).read()
    assert memory.muted == {"pack-low", "rival-tool"}
    assert {key: astuple(told) for key, told in memory.sent.items()} == {
        "limit-ignored": (84.0, None),
        "deadline 1794378600": (61.5, 1794379000.0),
    }
    assert (memory.last_minute, memory.sent_no_tray_advice) == (405, True)
