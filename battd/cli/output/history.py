"""The history as text: tables for people, and CSV and JSON for programs."""

import csv
import json
from collections.abc import Sequence
from dataclasses import asdict
from datetime import tzinfo
from typing import TextIO

from battd.cli.output import layout, terminal
from battd.model.history import BatteryHealth, HistoryRow
from battd.model.text import printable
from battd.report.capacity import AVOIDED, health_facts
from battd.report.local_time import local
from battd.report.periods import plug_periods

_COLUMNS = ("time", "battery", "percent", "on_ac", "limit")
_FORMULA_STARTS = ("=", "+", "-", "@")
_WIDE_COLUMNS = 64


def periods_text(rows: Sequence[HistoryRow]) -> str:
    if not rows:
        return layout.wrapped("Nothing is recorded for that time.")
    is_wide = (terminal.columns() or _WIDE_COLUMNS) >= _WIDE_COLUMNS
    lines = []
    for period in plug_periods(rows):
        since = format(local(period.start, None), "%a %Y-%m-%d %H:%M" if is_wide else "%m-%d %H:%M")
        power = "on AC" if period.on_ac else "on battery" if is_wide else "battery"
        has_limit = is_wide and period.on_ac and (period.lowest_limit or 100) < 100
        lines.append((since, power, *period.figures(), f"{period.lowest_limit}%" * has_limit))
    return layout.table(("Since", "Power", ">For", ">From", ">To", ">Limit"), lines)


def health_text(batteries: Sequence[BatteryHealth]) -> str:
    if not batteries:
        return "There is no battery."
    blocks = []
    for battery in batteries:
        lines = (layout.labelled(label, text, 9) for label, text in health_facts(battery).items())
        blocks.append("\n".join([terminal.shown(battery.name), *lines]))
    return "\n\n".join([*blocks, layout.wrapped(AVOIDED)])


def write_csv(rows: Sequence[HistoryRow], out: TextIO, zone: tzinfo | None = None) -> None:
    """A trace, as `battctl history import` and `battctl replay` read it."""
    names = {name: _not_a_formula(name) for name in {row.battery for row in rows}}
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for row in rows:
        time, percent = local(row.time, zone).isoformat(), f"{row.percent:g}"
        writer.writerow((time, names[row.battery], percent, int(row.on_ac), row.limit or ""))


def _not_a_formula(text: str) -> str:
    """Stops a spreadsheet from running it as a formula, even if it splits cells at semicolons."""
    parts = printable(text).split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(_FORMULA_STARTS) else p for p in parts)


def write_json(rows: Sequence[HistoryRow], out: TextIO) -> None:
    """Writes each row on one line, since indenting years of rows takes seconds."""
    periods = json.dumps({"periods": plug_periods(rows)}, indent=2, default=asdict)
    values = ((r.time, r.battery, r.percent, r.on_ac, r.limit or None) for r in rows)
    lines = (json.dumps(dict(zip(_COLUMNS, row, strict=True))) for row in values)
    listed = ",".join(f"\n    {line}" for line in lines) + "\n  " * bool(rows)
    out.write(periods.removesuffix("\n}") + f',\n  "rows": [{listed}]\n}}\n')
