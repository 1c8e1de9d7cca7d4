"""Each battery's capacity over the months, beside its health."""

import math
from collections.abc import Sequence
from datetime import tzinfo

from battd.model.history import CapacityRow
from battd.report import plot
from battd.report.data import ReportData
from battd.report.health import AVOIDED, health_facts
from battd.report.html import Content, card, facts, foreign, note, tag
from battd.report.local_time import day_name, ticks
from battd.report.plot import Point, Scale
from battd.report.timeline import DAY_S

_LONGEST_JOIN_S = 31 * DAY_S
_LEAST_RANGE = 0.2  # of the top, or a gauge's wandering would look like a collapse
_MOST_READINGS = 300
_FEWEST_DAYS = 7
_SCOPE = "Hours are counted over all that is recorded of the battery."


def capacity_card(record: ReportData) -> Content:
    health = {battery.name: battery for battery in record.health}
    models = {battery.name: battery.model for battery in record.status.batteries}
    readings: dict[str, list[CapacityRow]] = {name: [] for name in health}
    for row in record.capacity:
        if row.full_wh and 0 < row.full_wh < math.inf:
            readings.setdefault(row.battery, []).append(row)
    parts = [
        (
            tag("h3", foreign(name), " ", tag("small", foreign(models.get(name) or ""))),
            facts(health_facts(health[name]).items()) if name in health else note("Not present."),
            _chart(name, rows, record.zone),
        )
        for name, rows in readings.items()
    ]
    return card("Capacity and health", parts, note(f"{_SCOPE} {AVOIDED}")) if parts else None


def _chart(name: str, rows: Sequence[CapacityRow], zone: tzinfo | None) -> Content:
    if not rows:
        return None
    if rows[-1].time - rows[0].time < _FEWEST_DAYS * DAY_S:
        return note(f"The capacity is read once a day, and drawn after {_FEWEST_DAYS} days.")
    unit = "%" if all(row.design_wh for row in rows) else " Wh"
    values = [
        (row.full_wh or 0) * (100 / (row.design_wh or 1) if unit == "%" else 1) for row in rows
    ]
    levels = _axis(min(values), max(*values, 100 if unit == "%" else 0))
    scale = Scale(rows[0].time, rows[-1].time, levels[0], levels[-1])
    runs: list[list[Point]] = []
    for index, (row, value) in enumerate(zip(rows, values, strict=True)):
        if index == 0 or row.time - rows[index - 1].time > _LONGEST_JOIN_S:
            runs.append([])
        runs[-1].append(scale.point(row.time, value))
    every = math.ceil(len(rows) / _MOST_READINGS)
    sampled = rows[::-every][::-1]
    starts = [rows[0].time, *(row.time for row in sampled)]
    return plot.plot(
        f"Capacity of {name}: {values[0]:.0f}{unit} on {day_name(rows[0].time, zone)}, "
        f"and {values[-1]:.0f}{unit} on {day_name(rows[-1].time, zone)}.",
        scale,
        (ticks(scale.left, scale.right, 12, zone), [(y, f"{y:g}{unit}") for y in levels]),
        plot.path("level thin", (plot.line(plot.thinned(run)) for run in runs)),
        readings=[(t, r.time, _reading(r, zone)) for t, r in zip(starts, sampled, strict=False)],
        kind="short",
    )


def _axis(lowest: float, highest: float) -> list[float]:
    lowest = min(lowest, highest * (1 - _LEAST_RANGE))
    power = 10.0 ** math.floor(math.log10((highest - lowest) / 5))
    step = next(power * n for n in (1, 2, 5, 10) if (highest - lowest) / (power * n) <= 5)
    return [step * n for n in range(math.floor(lowest / step), math.ceil(highest / step) + 1)]


def _reading(row: CapacityRow, zone: tzinfo | None) -> str:
    words = [f"{row.full_wh:.1f} Wh"]
    if row.full_wh and row.design_wh:
        words.append(f"{row.full_wh / row.design_wh:.0%} of its design")
    if row.cycles:
        words.append(f"cycle {row.cycles:,}")
    return f"{day_name(row.time, zone)}: {', '.join(words)}"
