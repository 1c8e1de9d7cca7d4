"""What users have set, in SQLite. Every method blocks, and is on disk when it returns."""

import contextlib
import os
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from battd.model.deadline import Deadline
from battd.model.errors import StorageFailed
from battd.model.policy_memory import PolicyMemory
from battd.model.requests import Override, TemporaryRequests
from battd.model.schedule import Schedule

FILE_NAME = "wishes.db"
FORMAT_VERSION = 1

_SCHEMA = f"""
BEGIN;
CREATE TABLE settings (
    source TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (source, key)
);
CREATE TABLE deadlines (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, percent INTEGER NOT NULL, reason TEXT NOT NULL,
    owner INTEGER NOT NULL, origin TEXT NOT NULL, transient INTEGER NOT NULL
);
CREATE TABLE facts (name TEXT PRIMARY KEY, value NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")
_MEMORY = TypeAdapter(PolicyMemory)
_ORDERS = TypeAdapter(TemporaryRequests)
_SCHEDULES = TypeAdapter(tuple[Schedule, ...])
_Lapsed = tuple[tuple[float, Deadline | Override], ...]
_LAPSED: TypeAdapter[_Lapsed] = TypeAdapter(_Lapsed, config=ConfigDict(defer_build=True))
_MARKS = TypeAdapter(dict[int, float])
_Unsigned = Annotated[int, Field(ge=0, lt=2**32)]
_ID: TypeAdapter[int] = TypeAdapter(_Unsigned)


class _DeadlineRow(BaseModel):
    """A value that the bus or the calendar cannot take would stop the daemon at every start."""

    id: _Unsigned
    time: int = Field(ge=0, lt=2**37)
    percent: int = Field(ge=1, le=100)
    reason: str = Field(pattern=r"^[^\x00]*$")
    owner: _Unsigned
    origin: str
    transient: bool


class _ScheduleRow(BaseModel):
    id: _Unsigned
    days: tuple[Annotated[int, Field(ge=1, le=7)], ...] = Field(min_length=1)
    minute: int = Field(ge=0, lt=24 * 60)
    percent: int = Field(ge=1, le=100)
    done_through: int = Field(ge=0, lt=3_000_000)


class _OverrideRow(BaseModel, defer_build=True):
    level: int = Field(ge=1, le=100)
    until: int = Field(ge=0, lt=2**37)


def _check(wish: Deadline | Override | None) -> None:
    if wish:
        row = _DeadlineRow if isinstance(wish, Deadline) else _OverrideRow
        row.model_validate(wish, from_attributes=True)


def _sound(schedules: tuple[Schedule, ...]) -> tuple[Schedule, ...]:
    for schedule in schedules:
        _ScheduleRow.model_validate(schedule, from_attributes=True)
    return schedules


@dataclass(frozen=True, slots=True)
class Stored:
    settings: Mapping[str, Mapping[str, str]]  # by source, then by key, as people type them
    deadlines: tuple[Deadline, ...]
    orders: TemporaryRequests
    schedules: tuple[Schedule, ...]
    memory: PolicyMemory
    last_deadline_id: int
    surveyed: bool  # the firmware's own limit has been looked at
    engaged: bool
    set_aside: Path | None = None  # where a damaged database went
    lapsed: _Lapsed = ()
    marks: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Kept:
    """All that users have asked for. Each field is a part that can be saved by itself."""

    settings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    deadlines: tuple[Deadline, ...] = ()
    orders: TemporaryRequests = field(default_factory=TemporaryRequests)
    schedules: tuple[Schedule, ...] = ()
    lapsed: _Lapsed = ()  # each after the Unix time at which the clock ended it
    marks: Mapping[int, float] = field(default_factory=dict)  # when each `done_through` was set
    last_deadline_id: int = 0
    facts: Mapping[str, int] = field(default_factory=dict)


class WishStore:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME
        self._open: sqlite3.Connection | None = None  # during a transaction, which others join

    def load(self) -> Stored:
        """A damaged file is set aside, never deleted; one from a newer battd is left untouched."""
        with self._explained():
            try:
                return self._load()
            except (sqlite3.DatabaseError, ValidationError) as error:
                if not getattr(error, "sqlite_errorname", _DAMAGE[0]).startswith(_DAMAGE):
                    raise
            aside = self._path.with_name(f"{FILE_NAME}.damaged-{time.time_ns()}")
            self._path.rename(aside)
            return replace(self._load(), set_aside=aside)

    def save(
        self, kept: Kept, parts: Collection[str], unless: Callable[[], bool] = lambda: False
    ) -> None:
        """Those parts, all or none. `unless` is asked at the last moment."""
        facts: dict[str, int | str] = {**kept.facts, "last_deadline_id": kept.last_deadline_id}
        with self._transaction() as db:
            if "settings" in parts:
                db.execute("DELETE FROM settings")
                for source, values in kept.settings.items():
                    self.set_settings(source, values)
            if "deadlines" in parts:
                self.remove_deadlines([id_ for (id_,) in db.execute("SELECT id FROM deadlines")])
                for deadline in kept.deadlines:
                    self.put_deadline(deadline, kept.last_deadline_id)
            if "orders" in parts:
                self.put_orders(kept.orders)
            if "schedules" in parts:
                self.put_schedules(kept.schedules, kept.last_deadline_id)
            if "lapsed" in parts:
                facts["lapsed"] = _LAPSED.dump_json(kept.lapsed).decode()
            if "marks" in parts:
                facts["marks"] = _MARKS.dump_json(dict(kept.marks)).decode()
            db.executemany("REPLACE INTO facts VALUES (?, ?)", facts.items())
            if unless():
                db.rollback()

    def set_settings(self, source: str, values: Mapping[str, str | None], **facts: int) -> None:
        """None removes a key."""
        with self._transaction() as db:
            for key, value in values.items():
                db.execute("DELETE FROM settings WHERE source = ? AND key = ?", (source, key))
                if value is not None:
                    db.execute("INSERT INTO settings VALUES (?, ?, ?)", (source, key, value))
            db.executemany("REPLACE INTO facts VALUES (?, ?)", facts.items())

    def put_deadline(self, deadline: Deadline, last_id: int) -> None:
        with self._transaction() as db:
            db.execute("REPLACE INTO deadlines VALUES (?, ?, ?, ?, ?, ?, ?)", astuple(deadline))
            db.execute("REPLACE INTO facts VALUES ('last_deadline_id', ?)", (last_id,))

    def remove_deadlines(self, ids: Sequence[int]) -> None:
        with self._transaction() as db:
            db.executemany("DELETE FROM deadlines WHERE id = ?", [(id_,) for id_ in ids])

    def put_orders(self, orders: TemporaryRequests) -> None:
        with self._transaction() as db:
            db.execute(
                "REPLACE INTO facts VALUES ('orders', ?)", (_ORDERS.dump_json(orders).decode(),)
            )

    def put_schedules(self, schedules: tuple[Schedule, ...], used_id: int) -> None:
        with self._transaction() as db:
            db.execute(
                "REPLACE INTO facts VALUES ('schedules', ?)",
                (_SCHEDULES.dump_json(schedules).decode(),),
            )
            if used_id:
                db.execute("REPLACE INTO facts VALUES ('last_deadline_id', ?)", (used_id,))

    def remember(self, memory: PolicyMemory, engaged: bool) -> None:
        facts = {"memory": _MEMORY.dump_json(memory).decode(), "engaged": engaged}
        with self._transaction() as db:
            db.executemany("REPLACE INTO facts VALUES (?, ?)", facts.items())

    def _load(self) -> Stored:
        os.close(os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600))  # deadlines are private
        with self._connected() as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise StorageFailed(
                    f"{self._path} has format {version}, from a newer battd; "
                    "upgrade battd, or move the file away"
                )
            if version == 0:
                db.executescript(_SCHEMA)
            settings: dict[str, dict[str, str]] = {}
            for source, key, value in db.execute("SELECT source, key, value FROM settings"):
                settings.setdefault(source, {})[key] = value
            facts = dict(db.execute("SELECT name, value FROM facts").fetchall())
            db.row_factory = sqlite3.Row
            rows = db.execute("SELECT * FROM deadlines ORDER BY id").fetchall()
        deadlines = tuple(Deadline(**_DeadlineRow(**row).model_dump()) for row in rows)
        ids = (deadline.id for deadline in deadlines)
        orders = _ORDERS.validate_json(facts.get("orders", "{}"))
        lapsed = _LAPSED.validate_json(facts["lapsed"]) if "lapsed" in facts else ()
        for wish in (orders.override, *(wish for _, wish in lapsed)):
            _check(wish)
        return Stored(
            settings=settings,
            deadlines=deadlines,
            orders=orders,
            schedules=_sound(_SCHEDULES.validate_json(facts.get("schedules", "[]"))),
            memory=_MEMORY.validate_json(facts.get("memory", "{}")),
            last_deadline_id=max([_ID.validate_python(facts.get("last_deadline_id", 0)), *ids]),
            surveyed=bool(facts.get("surveyed")),
            engaged=bool(facts.get("engaged")),
            lapsed=lapsed,
            marks=_MARKS.validate_json(facts.get("marks", "{}")),
        )

    @contextlib.contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        # Changes are rare, so no connection is kept: a file that was moved away is then noticed.
        uri = f"{self._path.absolute().as_uri()}?mode=rw"
        with contextlib.closing(sqlite3.connect(uri, uri=True, timeout=2)) as db:
            db.execute("PRAGMA synchronous = EXTRA")
            yield db

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        if self._open:
            yield self._open
            return
        try:
            with self._explained(), self._connected() as self._open, self._open:
                yield self._open
        finally:
            self._open = None

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if not self._path.exists() and os.access(self._path.parent, os.W_OK):
                raise StorageFailed(
                    f"{self._path} has gone; restart battd, which makes a new one"
                ) from None
            cause = error.strerror if isinstance(error, OSError) else error
            raise StorageFailed(
                f"cannot use {self._path}: {cause}; check the disk's space and permissions"
            ) from None
