"""Keeps the weekly plan. Like every wish, a change is on disk before it is in force."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from battd.daemon.wishes.writer import Change, WishWriter
from battd.model import errors
from battd.model.constants import DEADLINE_LEVEL
from battd.model.deadline import Deadline, Origin
from battd.model.schedule import MOST_SCHEDULES, Schedule, ScheduleStatus, local_day
from battd.model.snapshot import Moment
from battd.store.wishes import StoredWishes

_CLOCK_SLACK_S = 3600


class Schedules:
    def __init__(self, writer: WishWriter) -> None:
        self._writer = writer
        self._wall = math.inf

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        """If the clock has been set back, the days that it marked as done count again."""
        stored, latest = self._writer.stored, self._wall + _CLOCK_SLACK_S
        return tuple(
            replace(entry, done_through=0) if stored.marks.get(entry.id, 0) > latest else entry
            for entry in stored.schedules
        )

    def follow_clock(self, now: Moment) -> None:
        self._wall = now.wall

    def describe(self, now: Moment) -> list[ScheduleStatus]:
        return [
            ScheduleStatus(s.id, s.days, s.minute, s.percent, s.next_time(now.wall, now.zone))
            for s in self.schedules
        ]

    async def add(
        self, days: Sequence[int], minute: int, percent: int, now: Moment, new_id: Callable[[], int]
    ) -> int:
        """Asking twice for the same entry makes only one."""
        DEADLINE_LEVEL.parse(percent)
        if not days or not all(1 <= day <= 7 for day in days):
            raise errors.InvalidValue("the days must be 1 (Monday) to 7; give at least one")
        if not 0 <= minute < 24 * 60:
            raise errors.InvalidValue(f"{minute} is not a minute of the day; allowed: 0 to 1439")
        draft = Schedule(0, tuple(sorted(set(days))), minute, percent)
        async with self._writer.lock:
            for old in self.schedules:
                if replace(old, id=0, done_through=0) == draft:
                    return old.id
            if len(self.schedules) >= MOST_SCHEDULES:
                raise errors.TooManyDeadlines(
                    f"the plan has {MOST_SCHEDULES} entries, the limit; remove one"
                )
            # A time that passed an hour ago must not begin a top-off now.
            first_day = local_day(draft.next_time(now.wall, now.zone), now.zone)
            done_through = min(first_day - 1, local_day(now.wall, now.zone))
            added = replace(draft, id=new_id(), done_through=done_through)
            await self._writer.commit(
                lambda stored: replace(
                    stored,
                    schedules=(*stored.schedules, added),
                    marks={**stored.marks, added.id: now.wall},
                )
            )
            return added.id

    async def remove(self, schedule_id: int) -> None:
        async with self._writer.lock:
            gone = self._find(schedule_id).id
            await self._writer.commit(
                lambda stored: replace(
                    stored,
                    schedules=tuple(entry for entry in stored.schedules if entry.id != gone),
                    marks={id_: when for id_, when in stored.marks.items() if id_ != gone},
                )
            )

    async def skip(self, schedule_id: int, now: Moment) -> int:
        """Returns the time that was skipped. An id of 0 is whichever entry comes first."""
        async with self._writer.lock:
            times = {s.id: s.next_time(now.wall, now.zone) for s in self.schedules}
            chosen = self._find(schedule_id or min(times, key=times.__getitem__, default=0)).id
            await self._writer.commit(_done({chosen: times[chosen]}, now))
            return times[chosen]

    def finish(self, deadlines: Sequence[Deadline], now: Moment) -> None:
        """Marks the plan's own among these as done, whether or not the disk works."""
        if times := {over.id: over.time for over in deadlines if over.origin == Origin.SCHEDULE}:
            self._writer.amend(_done(times, now))

    def _find(self, schedule_id: int) -> Schedule:
        for schedule in self.schedules:
            if schedule.id == schedule_id:
                return schedule
        cause = f"the plan has no entry {schedule_id}" if self.schedules else "the plan is empty"
        raise errors.NoSuchDeadline(f"{cause}; see `battctl schedule list`")


def _done(times: dict[int, int], now: Moment) -> Change:
    def change(stored: StoredWishes) -> StoredWishes:
        schedules = tuple(
            replace(s, done_through=local_day(times[s.id], now.zone)) if s.id in times else s
            for s in stored.schedules
        )
        return replace(
            stored, schedules=schedules, marks={**stored.marks, **dict.fromkeys(times, now.wall)}
        )

    return change
