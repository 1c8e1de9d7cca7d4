"""The week that battd has learned: when the machine is on the charger, and when it leaves."""

import calendar
from collections.abc import Sequence
from itertools import groupby

from battd.model.history import WeekSlot
from battd.model.learned.habits import SLOT_S
from battd.report import plot
from battd.report.data import ReportData
from battd.report.html import Content, card, facts, legend, tag
from battd.report.plot import Scale

_DAY_MINUTES, _SLOT_MINUTES = 1440, SLOT_S // 60
_HOURS = [(60 * hour, f"{hour:02}:00") for hour in range(0, 24, 3)]
_BAR_GAP = 2


def week_card(record: ReportData) -> Content:
    account = facts(
        ((label, _with_code(text)) for label, text in record.account.items() if label != "Now"),
        "account",
    )
    if not any(slot.departures > 0 for slot in record.week):
        nothing = "Nothing is learned yet: battd has not seen the machine leave the charger."
        said = tag("p", nothing, class_="empty") if record.week else None
        return card("The learned week", said, account) if record.week or record.account else None
    most_departures = max(slot.departures for slot in record.week)
    charts = [
        (tag("h3", name), _chart(name, slots, most_departures))
        for name, slots in _like_days(record.week)
    ]
    keys = legend(("departures", "Departures"), ("stay", "How often on AC"))
    return card("The learned week", charts, keys, account)


def _with_code(text: str) -> Content:
    """The daemon's sentences put commands between backticks."""
    return [tag("code", part) if n % 2 else part for n, part in enumerate(text.split("`"))]


def _like_days(week: Sequence[WeekSlot]) -> list[tuple[str, list[WeekSlot]]]:
    """Days that battd does not tell apart get one chart, since several would claim more."""
    days = [list(slots) for _, slots in groupby(week, lambda slot: slot.day)]
    found = []
    for _, group in groupby(days, lambda day: [(s.departures, s.hours_plugged) for s in day]):
        like = list(group)
        names = [calendar.day_name[(day[0].day - 1) % 7] for day in like]
        name = f"{names[0]} {'and' if len(names) == 2 else 'to'} {names[-1]}"
        found.append((name if len(names) > 1 else names[0], like[0]))
    return found


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def _chart(name: str, slots: Sequence[WeekSlot], most_departures: float) -> Content:
    scale = Scale(0, _DAY_MINUTES, 0, 1)
    longest = max(slot.hours_plugged for slot in slots) or 1
    total = sum(slot.departures for slot in slots)
    stay = plot.thinned(
        scale.point(slot.minute + offset, slot.hours_plugged / longest)
        for slot in slots
        for offset in (0, _SLOT_MINUTES)
    )
    bars = (
        plot.box(
            scale.x(slot.minute) + _BAR_GAP,
            scale.x(slot.minute + _SLOT_MINUTES) - _BAR_GAP,
            scale.y(slot.departures / most_departures),
        )
        for slot in slots
        if slot.departures > 0
    )
    busiest = max(slots, key=lambda slot: slot.departures)
    habit = f"most departures are at about {_clock(busiest.minute)}" if total else "no departures"
    readings = [
        (
            slot.minute,
            slot.minute + _SLOT_MINUTES,
            f"{_clock(slot.minute)}–{_clock(slot.minute + _SLOT_MINUTES)}: "
            f"{slot.departures / (total or 1):.0%} of departures",
        )
        for slot in slots
    ]
    return plot.plot(
        f"{name}: {habit}.",
        scale,
        (_HOURS, [(0, "")]),
        [plot.path("stay", [plot.area(stay)]), plot.path("departures", bars)],
        readings=readings,
        kind="day",
    )
