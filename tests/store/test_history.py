"""The history's file, and UPower's."""

import json
import sqlite3
from dataclasses import replace
from datetime import UTC

import pytest
from pydantic import TypeAdapter

from battd.learn.departures.rates import rates_early_and_later
from battd.model.errors import TooManySamples
from battd.model.history import MOST_IMPORTED, Day, Level, Sample
from battd.model.learned.knowledge import Knowledge
from battd.model.snapshot import Battery, ChargeDirection, Moment
from battd.store import history, history_thinning
from battd.store.history import Batch, HistoryStore
from battd.store.upower_import import read_upower

DAY = 86400
START = 20_800 * DAY


def busy_day(number):
    """400 rows: two whole cycles, a row for each point."""
    rows = (
        Level(START + number * DAY + n * 216, "BAT0", "X1", -25200, n % 100, n // 100 % 2 == 0, 80)
        for n in range(400)
    )
    return list(rows)


def write_days(store, numbers):
    days = [Day("BAT0", "X1", START // DAY + n, 1, START + n * DAY, 50, 55, n) for n in numbers]
    store.write(Batch([row for n in numbers for row in busy_day(n)], days))


def test_five_busy_years_stay_small_and_keep_every_plug(tmp_path):
    store = HistoryStore(tmp_path)
    for first in range(0, 5 * 365, 73):
        write_days(store, range(first, first + 73))
    assert (tmp_path / "history.db").stat().st_size < 6_000_000
    old = store.rows(START, START + DAY - 1, 1000)
    assert 24 <= len(old) < 40
    assert {START + n * 216 for n in (0, 99, 100, 199, 200, 299, 300)} <= {row.time for row in old}
    assert len(store.rows(START + 1500 * DAY, START + 1501 * DAY - 1, 1000)) == 400


def test_the_file_is_under_20_mb_with_every_limit_reached(tmp_path):
    HistoryStore(tmp_path).load()
    count = "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < ?) INSERT"
    db = sqlite3.connect(tmp_path / "history.db")
    with db:
        levels = f"{count} INTO levels SELECT {START} + n, 2, 36000, 999, 1, 80 FROM c"
        db.execute(levels, (history_thinning.MOST_LEVELS,))
        imported = f"{count} INTO imported SELECT {START} + n, 36000, 999, 1 FROM c"
        db.execute(imported, (MOST_IMPORTED,))
    db.close()
    assert (tmp_path / "history.db").stat().st_size < 17_000_000


def test_the_oldest_rows_go_when_thinning_is_not_enough(tmp_path, monkeypatch):
    monkeypatch.setattr(history_thinning, "MOST_LEVELS", 500)
    store = HistoryStore(tmp_path)
    write_days(store, range(3))
    rows = store.rows(0, 2**40, 10_000)
    assert (len(rows), rows[-1].time) == (500, busy_day(2)[-1].time)


def test_a_write_that_is_repeated_counts_once(tmp_path):
    store = HistoryStore(tmp_path)
    for _ in range(2):
        write_days(store, [0])
    assert (len(store.rows(0, 2**40, 1000)), len(store.days())) == (400, 1)


def test_an_import_over_the_limit_adds_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "MOST_IMPORTED", 5)
    store = HistoryStore(tmp_path)
    with pytest.raises(TooManySamples, match="at most 5"):
        store.add_imported([Sample(START + n, 0, 50, True) for n in range(6)])
    assert store.samples(2**40) == []


def test_damage_deep_in_the_file_is_set_aside_when_it_is_met(tmp_path):
    store, path = HistoryStore(tmp_path), tmp_path / "history.db"
    write_days(store, range(10))
    damaged = path.read_bytes()[:-20_000] + b"\xff" * 20_000
    path.write_bytes(damaged)
    store.load()
    assert store.set_aside is None  # a start reads none of the rows
    assert store.rows(0, 2**40, 10_000) == []
    assert store.set_aside.read_bytes() == damaged


LAPTOP = Battery("BAT0", 50, ChargeDirection.IDLE, model="DELL 5.X", energy_design_wh=57)


def upower(root, batteries, **files):
    folder = root / "var/lib/upower"
    folder.mkdir(parents=True)
    for name, lines in files.items():
        (folder / f"history-charge-{name}.dat").write_text(lines.replace(" ", "\t"))
    samples = read_upower(root, batteries, Moment(START, 0, UTC))
    return [(sample.time % 100, sample.percent, sample.on_ac) for sample in samples]


def test_upower_gives_only_sound_lines_of_the_machines_own_battery(tmp_path):
    lines = """
1700000001 50.000 charging
1700000002 0.000 unknown
1700000003 80,000 pending-charge
1700000004 250.000 charging
1700000005 79.000 discharging
1900000006 10.000 discharging
17000000"""
    files = {"DELL_5_X-57-123": lines, "Logitech-M705-9f": "1700000009 5.000 discharging\n"}
    assert upower(tmp_path, [LAPTOP], **files) == [(1, 50, True), (3, 80, True), (5, 79, False)]


def test_upower_does_not_take_a_waiting_second_battery_for_a_charger(tmp_path):
    files = {
        "DELL_5_X-57": "1700000001 80.000 discharging\n1700000002 80.000 pending-charge\n",
        "23-456": "1700000003 40.000 discharging\n",
    }
    second = replace(LAPTOP, name="BAT1", model="", energy_design_wh=23.5)
    assert upower(tmp_path, [LAPTOP, second], **files) == [(1, 80, False), (3, 60, False)]


def test_upower_is_read_only_so_far_back(tmp_path):
    lines = "".join(f"{1700000000 + n} 50.000 charging\n" for n in range(30_000))
    samples = upower(tmp_path, [LAPTOP], **{"DELL_5_X-57": lines})
    assert 10_000 < len(samples) < 20_000
    assert samples[-1][0] == 99


def test_a_pattern_stored_without_the_early_part_of_stays_is_kept():
    stored = {"habits": {"pattern": {"departures": [1.0] * 192, "hours_plugged": [2.0] * 192}}}
    pattern = TypeAdapter(Knowledge).validate_json(json.dumps(stored)).habits.pattern
    early, later = rates_early_and_later(pattern)
    assert [*early, *later] == pytest.approx([0.5] * 384, rel=0.02)
