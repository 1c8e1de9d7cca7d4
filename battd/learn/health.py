"""A battery's health, from its recorded days."""

from collections.abc import Iterable, Sequence
from statistics import linear_regression

from battd.model.history import TREND_NEEDS_DAYS, BatteryHealth, CapacityRow, Day
from battd.model.snapshot import Battery

_FEWEST_READINGS = 20
_TREND_DAYS = 365
_NEW_CAPACITY = 1.15  # more than a calibration usually finds
_NEW_DESIGN = 0.05


def health_of(battery: Battery, days: Iterable[Day]) -> BatteryHealth:
    named = (day for day in days if (day.battery, day.model) == (battery.name, battery.model))
    own = _since_replacement(sorted(named, key=lambda day: day.last_time))
    return BatteryHealth(
        battery.name,
        capacity_percent=_capacity(battery.energy_full_wh, battery.energy_design_wh),
        trend_points_per_year=_trend(own),
        cycles=battery.cycles,
        days_recorded=sum(day.recorded_s for day in own) / 86400,
        hours_above_90=sum(day.high_s for day in own) / 3600,
        hours_avoided=sum(day.avoided_s for day in own) / 3600,
    )


def capacity_rows(days: Iterable[Day]) -> list[CapacityRow]:
    in_order = sorted(days, key=lambda day: day.last_time)
    last = {(day.number, day.battery): day for day in in_order if day.full_wh}
    rows = (
        CapacityRow(d.last_time, d.battery, d.full_wh, d.design_wh, d.cycles) for d in last.values()
    )
    return sorted(rows, key=lambda row: (row.time, row.battery))


def _capacity(full_wh: float | None, design_wh: float | None) -> float | None:
    return 100 * full_wh / design_wh if full_wh and design_wh else None


def _since_replacement(days: Sequence[Day]) -> Sequence[Day]:
    starts = (n for n in range(len(days) - 1, 0, -1) if _is_another(days[n - 1], days[n]))
    return days[next(starts, 0) :]


def _is_another(old: Day, new: Day) -> bool:
    """Whether the battery was replaced: it has fewer cycles, or another capacity."""
    if old.cycles and old.cycles > 10 and (new.cycles or 0) < old.cycles / 2:
        return True
    if old.design_wh and new.design_wh and abs(new.design_wh / old.design_wh - 1) > _NEW_DESIGN:
        return True
    return bool(old.full_wh and new.full_wh and new.full_wh > old.full_wh * _NEW_CAPACITY)


def _trend(days: Sequence[Day]) -> float | None:
    """Gauges wander by a point or two, which over a few weeks would pass for a steep slope."""
    readings = {
        day.number: capacity
        for day in days
        if day.number > days[-1].number - _TREND_DAYS
        and (capacity := _capacity(day.full_wh, day.design_wh))
    }
    if len(readings) < _FEWEST_READINGS or max(readings) - min(readings) < TREND_NEEDS_DAYS:
        return None
    return 365.25 * linear_regression(list(readings), list(readings.values())).slope
