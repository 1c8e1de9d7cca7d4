"""The cards that cover a window of time, and the buttons that choose the window."""

from collections import Counter
from collections.abc import Sequence

from battd.model.deadline import Origin
from battd.model.history import IMPORTED
from battd.report.data import ReportData
from battd.report.deadlines import DeadlineResult, deadline_card, judge
from battd.report.html import Content, Markup, card, facts, isolated, legend, note, table, tag
from battd.report.level_chart import level_chart, level_legend
from battd.report.local_time import minute_and_zone, minute_name
from battd.report.timeline import DAY_S, HOUR_S, Span, Track, Window
from battd.report.totals import BANDS, TimeAtLevel, column, time_at_level

_CHOICES = {"24 hours": 1, "7 days": 7, "30 days": 30, "12 months": 365}
_USUAL = "7 days"

Shown = Sequence[tuple[Track, Sequence[Span]]]


def window_section(data: ReportData, tracks: Sequence[Track], whole: Window) -> Markup:
    """Every window is in the page, and radio buttons pick one, so it needs no script."""
    is_whole_asked_for = data.since > 0 or data.until is not None
    prefix = "Last " * (data.until is not None)
    windows = {
        f"{prefix}{name}": Window(whole.end - days * DAY_S, whole.end, whole.zone)
        for name, days in _CHOICES.items()
        if whole.end - whole.start > days * DAY_S * 1.05
    }
    windows["All"] = whole
    chosen = _USUAL if _USUAL in windows and not is_whole_asked_for else "All"
    results = [judge(deadline, tracks) for deadline in data.deadlines]
    buttons = [
        (
            tag("input", type="radio", name="window", id=f"s{n}", checked=name == chosen),
            tag("label", name, for_=f"s{n}"),
        )
        for n, name in enumerate(windows)
    ]
    panels = (
        tag("div", _panel(data, tracks, window, results), class_=f"panel s{n}")
        for n, window in enumerate(windows.values())
    )
    return tag(
        "fieldset",
        tag("legend", "Time shown", class_="unseen-label"),
        buttons,
        panels,
        class_="windows single" if len(windows) == 1 else "windows",
    )


def _panel(
    data: ReportData, tracks: Sequence[Track], window: Window, results: Sequence[DeadlineResult]
) -> Content:
    shown = [(t, spans) for t in tracks if (spans := t.between(window.start, window.end))]
    first, last = (minute_and_zone(time, window.zone) for time in (window.start, window.end))
    dates = note(f"{first} to ", tag("span", last, class_="whole"))
    if not shown:
        return card("Level", dates, tag("p", "Nothing is recorded for that time.", class_="empty"))
    results = [r for r in results if window.start <= r.deadline.time <= window.end]
    marked = [r for r in results if r.outcome == "missed" or not window.is_long]
    charts: list[Content] = []
    for track, spans in shown:
        marks = [] if track.name == IMPORTED else marked
        charts += (_name(track, shown), level_chart(track, spans, window, marks))
    every_span = [span for _, spans in shown for span in spans]
    keys = level_legend(window, every_span, {result.outcome for result in marked})
    levels = [time_at_level(spans) for _, spans in shown]
    cards = [_hours(shown, levels, window), deadline_card(results, window.zone, window.is_long)]
    return [
        card("Level", dates, charts, keys, _imports(data, window)),
        _figures(shown, levels, window, results),
        tag("div", cards, class_="pair") if len(shown) == 1 else cards,
    ]


def _name(track: Track, shown: Shown) -> Content:
    if track.name == IMPORTED:
        return tag("h3", "Imported log")
    return tag("h3", isolated(track.name)) if len(shown) > 1 else None


def _imports(data: ReportData, window: Window) -> Content:
    imported = (row.time for row in data.rows if row.battery == IMPORTED)
    times = [time for time in imported if window.start <= time <= window.end]
    if not times:
        return None
    last = minute_name(times[-1], window.zone)
    return note(f"Imported rows: {len(times):,}, up to {last}. They have no limit.")


def hours(seconds: float) -> str:
    if seconds < HOUR_S - 30:
        return f"{seconds / 60:.0f} min" if seconds >= 30 else "0 h"
    return f"{seconds / HOUR_S:,.{1 if seconds < 10 * HOUR_S else 0}f} h"


def _figures(
    shown: Shown, levels: Sequence[TimeAtLevel], window: Window, results: Sequence[DeadlineResult]
) -> Markup:
    """With several batteries, the level's figures are those of the worst one."""
    totals = [column(spans, window.start, window.end) for _, spans in shown]
    best_covered = max(totals, key=lambda total: total.ac_s + total.battery_s)
    lowest = min((total.low for total in totals if total.low is not None), default=None)
    several = len(shown) > 1
    figures = [
        ("On AC", hours(best_covered.ac_s)),
        ("On battery", hours(best_covered.battery_s)),
        ("Above 90%" + ", longest" * several, hours(max(level.totals[-1] for level in levels))),
        ("Lowest level", "unknown" if lowest is None else f"{lowest:.0f}%"),
    ]
    # A prediction is dropped if the user leaves early, so those that remain would look too good.
    outcomes = Counter(r.outcome for r in results if r.deadline.origin != Origin.PREDICTED)
    if known := outcomes["met"] + outcomes["missed"]:
        figures.append(("Deadlines met", f"{outcomes['met']:,} of {known:,}"))
    return facts(figures, "figures")


def _hours(shown: Shown, levels: Sequence[TimeAtLevel], window: Window) -> Markup:
    longest_s = max(max(level.totals) for level in levels) or 1
    tables = [
        tag("div", _name(track, shown), _bars(track, level, longest_s, window))
        for (track, _), level in zip(shown, levels, strict=True)
    ]
    keys = legend(("awake", "Awake"), ("asleep", "Asleep or off, at a steady level"))
    sleeps = any(any(level.asleep) for level in levels)
    return card("Hours at each level", tag("div", tables, class_="beside"), keys if sleeps else "")


def _bars(track: Track, level: TimeAtLevel, longest_s: float, window: Window) -> Content:
    rows = []
    for band in reversed(range(BANDS)):
        parts = {"awake": level.awake[band], "asleep": level.asleep[band]}
        segments = (
            tag("i", class_=kind, style=f"width:{100 * seconds / longest_s:.1f}%")
            for kind, seconds in parts.items()
            if seconds >= 30
        )
        words = f"{hours(parts['awake'])} awake, {hours(parts['asleep'])} asleep or off"
        bar = tag("div", segments, class_="bar", role="img", aria_label=words)
        name = f"{10 * band + (band > 0)}–{10 * band + 10}%"
        rows.append((name, bar, hours(level.totals[band])))
    unknown_s = window.end - max(window.start, track.spans[0].start) - sum(level.totals)
    if unknown_s >= 60:
        rows.append(("Unknown", Markup(), hours(unknown_s)))
    label = f"Hours of {track.name} at each level"
    return tag("div", table(label, (">Level", "Share", ">Hours"), rows), class_="bars")
