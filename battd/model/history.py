"""Rows of history, and what is made of them."""

from dataclasses import dataclass
from datetime import timedelta, timezone

from battd.model.snapshot import Battery, Flow, Moment, Reading, Snapshot


@dataclass(frozen=True, slots=True)
class Sample:
    """One row of a log that battd did not write."""

    time: int  # Unix seconds
    utc_offset_s: int
    percent: float
    on_ac: bool

    def snapshot(self) -> Snapshot:
        now = Moment(self.time, self.time, timezone(timedelta(seconds=self.utc_offset_s)))
        return Snapshot(
            now, Reading((Battery("imported", self.percent, Flow.UNKNOWN),), self.on_ac)
        )


@dataclass(frozen=True, slots=True)
class HistoryRow:
    time: int
    battery: str
    percent: float
    on_ac: bool
    limit: int  # in force; 0 if unknown


@dataclass(frozen=True, slots=True)
class BatteryHealth:
    """None means unknown."""

    name: str
    capacity_percent: float | None  # of its design
    trend_points_per_year: float | None
    cycles: int | None
    days_recorded: float
    hours_above_90: float
    hours_avoided: float
