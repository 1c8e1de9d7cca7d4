import contextlib
import sqlite3

import pytest

from battd.model.deadline import Deadline
from battd.model.policy_memory import ChargeMemory, PolicyMemory, TopOff
from battd.store.wishes import FILE_NAME, WishStore

TRIP = Deadline(3, 1_900_000_000, 90, "to Zürich\n'; --", 1000)
MEMORY = PolicyMemory(ChargeMemory((TopOff(3, TRIP.time, 1_899_990_000.5),), 1_899_995_000.0))


@pytest.fixture
def folder(tmp_path):
    """A state directory with something of each kind, and a name that a URI must escape."""
    (folder := tmp_path / "state ?#%").mkdir()
    store = WishStore(folder)
    store.load()
    store.set_settings("user", {"charge.limit": "70%", "charge.mode": "limit"}, surveyed=True)
    store.set_settings("user", {"charge.mode": None})
    store.put_deadline(TRIP, 3)
    store.put_deadline(Deadline(4, TRIP.time, 100), 4)
    store.remove_deadlines([4])
    store.remember(MEMORY, engaged=True)
    return folder


def edit(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / FILE_NAME)) as db, db:
        db.execute(statement)


def test_everything_reads_back(folder):
    stored = WishStore(folder).load()
    assert stored.settings == {"user": {"charge.limit": "70%"}}
    assert (stored.deadlines, stored.last_deadline_id, stored.memory) == ((TRIP,), 4, MEMORY)
    assert (stored.surveyed, stored.engaged, stored.set_aside) == (True, True, None)


@pytest.mark.parametrize(
    "statement",
    [
        "DROP TABLE facts",
        "UPDATE deadlines SET time = 'soon'",
        "UPDATE deadlines SET time = 1 << 62",
        "UPDATE deadlines SET percent = 900",
        "UPDATE deadlines SET owner = -1",
        "UPDATE deadlines SET reason = CAST(x'ff' AS TEXT)",
        "UPDATE deadlines SET reason = CAST(x'610062' AS TEXT)",
        "UPDATE facts SET value = 'many' WHERE name = 'last_deadline_id'",
        "UPDATE facts SET value = '{' WHERE name = 'memory'",
    ],
)
def test_impossible_contents_are_set_aside(folder, statement):
    edit(folder, statement)
    damaged = (folder / FILE_NAME).read_bytes()
    stored = WishStore(folder).load()
    assert (stored.deadlines, stored.set_aside.read_bytes()) == ((), damaged)
    assert WishStore(folder).load().set_aside is None


def test_a_file_that_was_cut_short_is_set_aside(folder):
    path = folder / FILE_NAME
    path.write_bytes(path.read_bytes()[:5000])
    assert WishStore(folder).load().set_aside.stat().st_size == 5000


def test_a_lost_counter_never_gives_an_id_that_is_in_use(folder):
    edit(folder, "DELETE FROM facts")
    assert WishStore(folder).load().last_deadline_id == TRIP.id
