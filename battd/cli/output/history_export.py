"""The rows of history, for spreadsheets and programs."""

import csv
import json
from collections.abc import Sequence
from dataclasses import asdict
from datetime import tzinfo
from typing import TextIO

from battd.model.history import HistoryRow
from battd.model.text import printable
from battd.report.local_time import local
from battd.report.periods import plug_periods

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(rows: Sequence[HistoryRow], out: TextIO, zone: tzinfo | None = None) -> None:
    """A trace, as `battctl history import` and `battctl replay` read it."""
    names = {name: _not_a_formula(name) for name in {row.battery for row in rows}}
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(("time", "battery", "percent", "on_ac", "limit"))
    writer.writerows(
        (
            local(row.time, zone).isoformat(),
            names[row.battery],
            f"{row.percent:g}",
            int(row.on_ac),
            row.limit or "",
        )
        for row in rows
    )


def _not_a_formula(text: str) -> str:
    """Stops a spreadsheet from running it as a formula, even if it splits cells at semicolons."""
    parts = printable(text).split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(_FORMULA_STARTS) else p for p in parts)


def write_json(rows: Sequence[HistoryRow], out: TextIO) -> None:
    """Writes each row on one line, since indenting years of rows takes seconds."""
    periods = json.dumps({"periods": plug_periods(rows)}, indent=2, default=asdict)
    lines = (
        json.dumps(
            {
                "time": row.time,
                "battery": row.battery,
                "percent": row.percent,
                "on_ac": row.on_ac,
                "limit": row.limit or None,
            }
        )
        for row in rows
    )
    listed = ",".join(f"\n    {line}" for line in lines) + "\n  " * bool(rows)
    out.write(periods.removesuffix("\n}") + f',\n  "rows": [{listed}]\n}}\n')
