"""Keeps the history and the knowledge, and writes both in batches."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from battd.daemon.history.buffer import MOST_UNWRITTEN, HistoryBuffer
from battd.daemon.history.passed_deadlines import PassedDeadlines
from battd.daemon.history.relearn import Passes, relearn
from battd.daemon.state_writer import on_disk
from battd.learn.health import health_of
from battd.learn.update import learn
from battd.model.errors import StorageFailed, TooManySamples
from battd.model.history import (
    ROWS_IN_MESSAGE,
    BatteryHealth,
    Day,
    HistoryRow,
    PastDeadline,
    Sample,
    check_samples,
)
from battd.model.intent import Intent
from battd.model.learned.knowledge import Knowledge
from battd.model.snapshot import Phase, Snapshot
from battd.model.wishes import Wishes
from battd.store.history import Batch, HistoryStore, NewerHistory
from battd.store.upower_import import read_upower
from battd.system.worker import Worker

T = TypeVar("T")

BATCH_S = 900  # how long a change may wait, and how long a failed disk is left alone


class HistoryService:
    def __init__(self, store: HistoryStore, worker: Worker, root: Path | None) -> None:
        self.knowledge = Knowledge()
        self._store, self._worker, self._root = store, worker, root
        self._log, self._deadlines = HistoryBuffer(), PassedDeadlines()
        self._snapshot: Snapshot | None = None
        self._is_loaded = self._is_newer = self._is_first_start = self._needs_folding = False
        self._is_leaving = False  # for sleep or shutdown, with no write yet
        self._has_chores = False  # UPower's files to read, or habits to learn again
        self._failure = ""
        self._not_before = 0.0  # by the boot clock
        self._turn = asyncio.Lock()  # for whatever replaces the knowledge
        self._meanwhile: Passes | None = None

    @classmethod
    async def open(cls, state_dir: Path, worker: Worker, root: Path | None) -> "HistoryService":
        """Never fails. `root` stands for /, where UPower's history is looked for; None skips it."""
        history_service = cls(HistoryStore(state_dir), worker, root)
        with contextlib.suppress(StorageFailed):
            await history_service._load()
        return history_service

    @property
    def problems(self) -> tuple[str, ...]:
        """Sentences for the status."""
        found = [f"The history is not being kept: {self._failure}."] if self._failure else []
        if aside := self._store.set_aside:
            found.append(f"The history was damaged, and is kept as {aside.name}; it starts anew.")
        return tuple(found)

    def observe(self, snapshot: Snapshot, last: Intent | None) -> Knowledge:
        """On every pass, before `decide`. It does no I/O."""
        phase = self._snapshot.host.phase if self._snapshot else Phase.AWAKE
        self._is_leaving |= snapshot.host.phase not in (phase, Phase.AWAKE)
        self._snapshot = snapshot
        self._log.observe(snapshot, last)
        # Only a pass starts them, so they slow neither a start nor an exit, and have a right clock.
        is_pending = self._needs_folding or (self._is_first_start and self._root is not None)
        self._has_chores = is_pending and self._log.is_recording and not self._turn.locked()
        if self._meanwhile is not None:
            self._meanwhile.append((snapshot, last))
        self.knowledge = learn(self.knowledge, snapshot, last)
        return self.knowledge

    def note_deadlines(self, snapshot: Snapshot, wishes: Wishes, intent: Intent) -> None:
        """On every pass, after `decide`."""
        if self._log.is_recording:
            self._deadlines.observe(snapshot, wishes, intent)

    @property
    def is_due(self) -> bool:
        """Whether `flush` should be called now."""
        if self._is_newer or self._snapshot is None:
            return False
        now, log = self._snapshot.now.boot, self._log
        if self._is_leaving or now < self._not_before:
            return self._is_leaving
        has_waited = log.changed_at is not None and now - log.changed_at >= BATCH_S
        is_filling = len(log.levels) > MOST_UNWRITTEN / 2
        return has_waited or is_filling or bool(self._failure) or self._has_chores

    async def flush(self) -> None:
        """Never fails. Also called as the daemon stops."""
        if self._snapshot is None:
            return
        does_chores = self._has_chores and not self._is_leaving
        self._has_chores = self._is_leaving = False
        self._not_before = self._snapshot.now.boot + BATCH_S
        with contextlib.suppress(StorageFailed):
            if does_chores:
                async with self._turn:
                    await self._learn_from_upower(self._snapshot)
                    await self._fold()
            else:
                await self._write()

    async def rows(self, since: int, until: int) -> list[HistoryRow]:
        """Oldest first. A page of ROWS_IN_MESSAGE or more ends with a whole second."""
        unwritten = [
            HistoryRow(row.time, row.battery, row.percent, row.on_ac, row.limit)
            for row in (*self._log.levels, *self._log.present)
            if since <= row.time <= until
        ]
        most = ROWS_IN_MESSAGE + 100  # enough for every battery of the last second
        stored = await self._ask(lambda: self._store.rows(since, until, most))
        merged = {(row.time, row.battery): row for row in stored + unwritten}
        rows = [merged[key] for key in sorted(merged)]
        end = rows[ROWS_IN_MESSAGE - 1].time if len(rows) > ROWS_IN_MESSAGE else until
        return [row for row in rows if row.time <= end]

    async def health(self, snapshot: Snapshot) -> list[BatteryHealth]:
        past = await self.days(snapshot.now.wall)
        return [health_of(battery, past) for battery in snapshot.reading.batteries]

    async def days(self, now: float) -> list[Day]:
        """Without the disk, it still has this run's."""
        days = list(self._log.days.values())
        with contextlib.suppress(StorageFailed):
            days = await self._ask(self._store.days) + days
        merged = {(day.battery, day.model, day.number, day.run): day for day in days}
        return [day for day in merged.values() if day.last_time <= now + BATCH_S]

    async def past_deadlines(self, since: int, until: int) -> list[PastDeadline]:
        unwritten = [row for row in self._deadlines.passed if since <= row.time <= until]
        stored = await self._ask(lambda: self._store.past_deadlines(since, until))
        merged = {(row.time, row.origin, row.percent): row for row in stored + unwritten}
        return [merged[key] for key in sorted(merged)]

    async def clear(self) -> None:
        async with self._turn:
            await self._load()  # a newer battd's file is not ours to remove
            self.knowledge, self._log = Knowledge(), HistoryBuffer()
            self._deadlines = PassedDeadlines()
            self._is_first_start = self._needs_folding = False
            await self._ask(self._store.clear)
            self._failure = ""

    async def import_samples(self, samples: Sequence[Sample]) -> int:
        """Returns how many were new."""
        if len(samples) > ROWS_IN_MESSAGE:
            raise TooManySamples(
                f"one call takes at most {ROWS_IN_MESSAGE:,} samples; send them in several"
            )
        check_samples(samples, self._snapshot.now.wall if self._snapshot else 0)
        async with self._turn:
            await self._write()  # so that the store knows when battd itself was watching
            added = await self._add(samples)
            if self._needs_folding:
                await self._fold()
        return added

    async def _ask(self, job: Callable[[], T]) -> T:
        if self._is_newer:
            raise StorageFailed(self._failure)
        try:
            return await on_disk(self._worker, job)
        except StorageFailed as error:
            self._failure, self._is_newer = str(error), isinstance(error, NewerHistory)
            raise StorageFailed(self._failure) from None

    async def _load(self) -> None:
        """Until it has worked, nothing is written, or what was learned would be written over."""
        if self._is_loaded:
            return
        summary = await self._ask(self._store.load)
        self.knowledge, self._is_loaded = summary.knowledge or Knowledge(), True
        self._needs_folding, self._is_first_start = summary.needs_folding, summary.is_first_start
        self._log.latest = self._log.latest or summary.latest

    async def _write(self) -> None:
        await self._load()
        log = self._log
        log.close()
        batch = Batch(
            tuple(log.levels),
            tuple(log.days.values()),
            self.knowledge,
            self._needs_folding,
            self._is_first_start,
            log.retract_from,
            tuple(self._deadlines.passed),
        )
        log.changed_at = None  # if it fails, the failure makes it due again
        await self._ask(lambda: self._store.write(batch))
        log.written(batch.levels, batch.days)
        self._deadlines.written(batch.deadlines)
        if log.retract_from == batch.retract_from:
            log.retract_from = None
        self._failure = ""

    async def _add(self, samples: Sequence[Sample]) -> int:
        # Set first, since a write in between, or one that outlasts its timeout, would lose it.
        needed, self._needs_folding = self._needs_folding, True
        try:
            added = await self._ask(lambda: self._store.add_imported(samples))
        except TooManySamples:
            self._needs_folding = needed
            raise
        self._needs_folding = needed or added > 0
        return added

    async def _learn_from_upower(self, snapshot: Snapshot) -> None:
        if self._is_first_start and (root := self._root):
            batteries = snapshot.reading.live_batteries
            samples = await self._ask(lambda: read_upower(root, batteries, snapshot.now))
            with contextlib.suppress(TooManySamples):
                await self._add(samples)
        self._is_first_start = False

    async def _fold(self) -> None:
        if self._needs_folding and self._snapshot:
            until, live = int(self._snapshot.now.wall), self.knowledge.habits
            self._meanwhile = []
            try:
                await self._write()
                samples = await self._ask(lambda: self._store.samples(until))
                habits = await relearn(samples, live, self._meanwhile)
            finally:
                self._meanwhile = None
            self.knowledge, self._needs_folding = replace(self.knowledge, habits=habits), False
        await self._write()
