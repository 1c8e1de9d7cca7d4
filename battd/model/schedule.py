"""A weekly plan: a level by a local time, on some days of the week."""

from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo

MOST_SCHEDULES = 32


@dataclass(frozen=True, slots=True)
class Schedule:
    id: int
    days: tuple[int, ...]  # ISO: Monday is 1
    minute: int  # of the day
    percent: int
    # By date rather than by instant, so that a skip still holds after a change of time zone.
    done_through: int = 0  # the ordinal of the last local date that is over, or skipped

    def next_time(self, after: float, zone: tzinfo | None) -> int:
        """If daylight saving repeats the time, it is the first; if it skips it, an hour later."""
        day = max(local_day(after, zone), self.done_through + 1)
        while True:
            when = date.fromordinal(day)
            if when.isoweekday() in self.days:
                seconds = datetime.combine(when, time(*divmod(self.minute, 60)), zone).timestamp()
                if seconds > after:
                    return int(seconds)
            day += 1


def local_day(when: float, zone: tzinfo | None) -> int:
    return datetime.fromtimestamp(max(when, 0), zone).toordinal()


@dataclass(frozen=True, slots=True)
class ScheduleStatus:
    id: int
    days: tuple[int, ...]
    minute: int
    percent: int
    next_time: int  # Unix seconds
