"""A battery's health in words, for the page and the terminal alike."""

from battd.model.history import TREND_NEEDS_DAYS, BatteryHealth
from battd.model.text import span

AVOIDED = "Avoided hours are those on AC, at or below 90%, while a limit held the battery there."


def health_facts(battery: BatteryHealth) -> dict[str, str]:
    capacity, trend = "not reported", "unknown"
    if battery.capacity_percent is not None:
        capacity = f"{battery.capacity_percent:.0f}% of its design"
        trend = f"not yet known; it takes {TREND_NEEDS_DAYS} days of readings"
    if battery.trend_points_per_year is not None:
        trend = f"{round(battery.trend_points_per_year, 1) or 0:+.1f} points a year, so far"
    return {
        "Capacity": capacity,
        "Trend": trend,
        "Cycles": str(battery.cycles or "not reported"),
        "Recorded": span(battery.days_recorded * 86400),
        "Above 90%": f"{battery.hours_above_90:,.1f} h",
        "Avoided": f"{battery.hours_avoided:,.1f} h",
    }
