"""Periods on the charger and off it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

from battd.model.history import IMPORTED, HistoryRow
from battd.model.text import span


@dataclass(frozen=True, slots=True)
class Period:
    """From the first row that showed it to the last. Levels are the mean of the batteries."""

    start: int
    end: int
    on_ac: bool
    start_percent: float
    end_percent: float
    lowest_limit: int | None

    def figures(self) -> tuple[str, str, str]:
        """A table's columns For, From and To."""
        return span(self.end - self.start), f"{self.start_percent:.0f}%", f"{self.end_percent:.0f}%"


def plug_periods(rows: Sequence[HistoryRow]) -> list[Period]:
    periods = []
    for (on_ac, _), group in groupby(rows, key=lambda row: (row.on_ac, row.battery == IMPORTED)):
        own = list(group)
        start, end = own[0].time, own[-1].time
        first, last = (fmean(r.percent for r in own if r.time == when) for when in (start, end))
        limit = min((row.limit for row in own if row.limit), default=None)
        periods.append(Period(start, end, on_ac, round(first, 1), round(last, 1), limit))
    return periods
