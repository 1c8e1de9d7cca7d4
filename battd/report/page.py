"""The whole page. Its own policy forbids the browser to fetch anything for it."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files

from battd import __version__
from battd.model.history import HistoryRow
from battd.model.status import Status
from battd.model.text import span
from battd.report.capacity import capacity_card
from battd.report.data import ReportData
from battd.report.html import Content, Markup, card, foreign, note, table, tag
from battd.report.level_chart import Window
from battd.report.local_time import day_name, local, moment_name
from battd.report.pack import pack_card
from battd.report.period_section import stretches
from battd.report.periods import plug_periods
from battd.report.timeline import extent, tracks
from battd.report.week import week_card

_MOST_PERIODS = 60
_NEW_S = 60


def page(record: ReportData) -> str:
    style, script = (
        Markup(files(__package__).joinpath(name).read_text("utf-8"))
        for name in ("page.css", "page.js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'; "
        "base-uri 'none'; form-action 'none'"
    )
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", name="color-scheme", content="light dark"),
        tag("title", f"Battery report, {day_name(record.now, record.zone)}"),
        tag("style", style),
    )
    body = tag(
        "body", _header(record), tag("main", _main(record)), _footer(), tag("script", script)
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _header(record: ReportData) -> Markup:
    status = record.status
    return tag(
        "header",
        tag(
            "div",
            tag("h1", "Battery report"),
            note(moment_name(record.now, record.zone)),
            class_="title",
        ),
        tag(
            "div",
            None if status.percent is None else tag("strong", f"{status.percent:.0f}%"),
            tag("div", tag("p", foreign(status.reason), class_="reason"), note(_settings(status))),
            class_="now",
        ),
        (tag("p", foreign(p), class_="problem") for p in status.problems if p not in status.reason),
        (tag("p", f"Left out. {words}", class_="problem") for words in record.withheld),
    )


def _settings(status: Status) -> str:
    words = [{True: "On AC", False: "On battery", None: ""}[status.on_ac]]
    if status.mode == "full":
        words.append("no limit")
    elif status.mode:
        words += [f"{status.mode} mode" * (status.mode != "limit"), f"limit {status.limit}%"]
    return " · ".join(filter(None, words))


def _main(record: ReportData) -> Content:
    until = float("inf") if record.until is None else record.until
    rows = [row for row in record.rows if record.since <= row.time <= until]
    rest = [pack_card(record.status), capacity_card(record), week_card(record)]
    shown = extent(record.rows, record.since, record.until, record.now)
    # A daemon that has only just started has a row or two, which say no more than the status.
    is_new = bool(rows) and record.rows[0].time > record.now - _NEW_S
    if not shown or not rows or is_new:
        return [_nothing(record, is_new), rest]
    levels = stretches(record, tracks(record.rows, record.now), Window(*shown, record.zone))
    return [levels, rest, _periods(record, rows)]


def _nothing(record: ReportData, is_new: bool) -> Markup:
    if not is_new and (record.since or record.until is not None):
        words = "Nothing is recorded for that time. Try an earlier --since, or none."
    elif record.status.batteries:
        words = (
            "No history yet: nothing is recorded but the present level. battd notes each change, "
            "so make this report again in a few hours."
        )
    else:
        words = "No history: nothing is recorded, and battd finds no battery."
    return card("Level", tag("p", words, class_="empty"))


def _periods(record: ReportData, rows: Sequence[HistoryRow]) -> Markup:
    periods, zone = plug_periods(rows), record.zone
    lines = [
        (
            f"{day_name(period.start, zone)}, {local(period.start, zone):%H:%M}",
            "AC" if period.on_ac else "Battery",
            span(period.end - period.start),
            f"{period.start_percent:.0f}%",
            f"{period.end_percent:.0f}%",
        )
        for period in reversed(periods[-_MOST_PERIODS:])
    ]
    return tag(
        "details",
        tag("summary", tag("h2", "Plug periods")),
        table("Plug periods", ("Since", "Power", ">For", ">From", ">To"), lines),
        note(
            f"The latest {len(lines)} of {len(periods):,}. ",
            tag("code", "battctl history --since all"),
            " lists them all.",
        )
        if len(periods) > len(lines)
        else None,
        class_="card",
    )


def _footer() -> Markup:
    privacy = "This page shows when the machine was in use, and so when someone was at home."
    return tag("footer", note(f"{privacy} Share it with care. Made by battd {__version__}."))
