"""Plug periods and health, for people."""

from collections.abc import Sequence

from battd.cli.output import layout, terminal
from battd.model.history import BatteryHealth
from battd.model.text import span
from battd.report.health import AVOIDED, health_facts
from battd.report.local_time import local
from battd.report.periods import Period, plug_periods

__all__ = ["Period", "health_text", "periods_text", "plug_periods"]

_ROOM_FOR_ALL = 64


def periods_text(periods: Sequence[Period]) -> str:
    if not periods:
        return layout.wrapped("Nothing is recorded for that time.")
    is_narrow = (terminal.columns() or _ROOM_FOR_ALL) < _ROOM_FOR_ALL
    since, unplugged = (
        ("%m-%d %H:%M", "battery") if is_narrow else ("%a %Y-%m-%d %H:%M", "on battery")
    )
    rows = [
        [
            local(period.start, None).strftime(since),
            "on AC" if period.on_ac else unplugged,
            span(period.end - period.start),
            f"{period.start_percent:.0f}%",
            f"{period.end_percent:.0f}%",
            f"{period.lowest_limit}%"
            if period.on_ac and not is_narrow and (period.lowest_limit or 100) < 100
            else "",
        ]
        for period in periods
    ]
    return layout.table(("Since", "Power", ">For", ">From", ">To", ">Limit"), rows)


def health_text(batteries: Sequence[BatteryHealth]) -> str:
    if not batteries:
        return "There is no battery."
    return "\n\n".join([*map(_battery_text, batteries), layout.wrapped(AVOIDED)])


def _battery_text(battery: BatteryHealth) -> str:
    facts = health_facts(battery)
    lines = (layout.labelled(label, text, 9) for label, text in facts.items())
    return "\n".join([terminal.shown(battery.name), *lines])
