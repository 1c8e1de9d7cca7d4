"""Plug periods and health, for people."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from statistics import fmean

from battd.cli import render
from battd.model.history import IMPORTED, TREND_NEEDS_DAYS, BatteryHealth, HistoryRow
from battd.model.text import printable, span

_AVOIDED = "Avoided hours are those on AC, at or below 90%, while a limit held the battery there."


@dataclass(frozen=True, slots=True)
class Period:
    """From the first row that showed it to the last. Levels are the mean of the batteries."""

    start: int
    end: int
    on_ac: bool
    start_percent: float
    end_percent: float
    lowest_limit: int | None


def plug_periods(rows: Sequence[HistoryRow]) -> list[Period]:
    periods = []
    for (on_ac, _), group in groupby(rows, key=lambda row: (row.on_ac, row.battery == IMPORTED)):
        own = list(group)
        start, end = own[0].time, own[-1].time
        first, last = (fmean(r.percent for r in own if r.time == when) for when in (start, end))
        limit = min((row.limit for row in own if row.limit), default=None)
        periods.append(Period(start, end, on_ac, round(first, 1), round(last, 1), limit))
    return periods


def periods_text(periods: Sequence[Period]) -> str:
    if not periods:
        return "Nothing is recorded for that time."
    rows = [
        [
            f"{datetime.fromtimestamp(period.start).astimezone():%a %Y-%m-%d %H:%M}",
            "on AC" if period.on_ac else "on battery",
            span(period.end - period.start),
            f"{period.start_percent:.0f}%",
            f"{period.end_percent:.0f}%",
            f"{period.lowest_limit}%"
            if period.on_ac and (period.lowest_limit or 100) < 100
            else "",
        ]
        for period in periods
    ]
    return render.table(("Since", "Power", ">For", ">From", ">To", ">Limit"), rows)


def health_text(batteries: Sequence[BatteryHealth]) -> str:
    if not batteries:
        return "There is no battery."
    return "\n\n".join([*map(_battery_text, batteries), render.wrapped(_AVOIDED)])


def _battery_text(battery: BatteryHealth) -> str:
    capacity, trend = "not reported", "unknown"
    if battery.capacity_percent is not None:
        capacity = f"{battery.capacity_percent:.0f}% of its design"
        trend = f"not yet known; it takes {TREND_NEEDS_DAYS} days of readings"
    if battery.trend_points_per_year is not None:
        trend = f"{round(battery.trend_points_per_year, 1) or 0:+.1f} points a year, so far"
    facts = {
        "Capacity": capacity,
        "Trend": trend,
        "Cycles": str(battery.cycles or "not reported"),
        "Recorded": span(battery.days_recorded * 86400),
        "Above 90%": f"{battery.hours_above_90:,.1f} h",
        "Avoided": f"{battery.hours_avoided:,.1f} h",
    }
    lines = (render.labelled(label, text, 9) for label, text in facts.items())
    return "\n".join([printable(battery.name), *lines])
