"""What it costs to import a long trace, and to refuse a file that is too large."""

import contextlib
import io
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from battd.model.history import MOST_IMPORTED
from bench.meter import usage, verdict
from testbed.processes import BATTCTL, Rig, open_rig

_YEAR_ROWS = 43_000  # as in a year's log of a real laptop
_LARGE_BYTES = 97_000_000
_ROUNDS = 3
_HEADINGS, _ROW = "time,percent,on_ac", "2026-03-01T19:05:00+01:00,41,1"
# Each shape's first line, the text that repeats, and its encoding.
_SHAPES = {
    "Many rows": (_HEADINGS, f"{_ROW}\n", "utf-8"),
    "Many rows, in UTF-16": (_HEADINGS, f"{_ROW}\n", "utf-16-le"),
    "Rows of 150 columns": (_HEADINGS + ",x" * 147, _ROW + ",1" * 147 + "\n", "utf-8"),
    "One line": (_HEADINGS, "1,", "utf-8"),
}
# A child's peak memory starts from its parent's, so a small process has to be the parent.
_METER = """
import json, resource, subprocess, sys
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6, done.stderr]))
"""


@dataclass(frozen=True, order=True)
class Cost:
    cpu_s: float
    peak_mb: float
    error: str


def _import(rig: Rig, path: Path) -> Cost:
    command = [sys.executable, "-c", _METER, BATTCTL, "history", "import", path]
    return Cost(*json.loads(subprocess.check_output(command, env=rig.env)))


def _commute(rows: int) -> Iterator[str]:
    """On battery from 8:00 to 12:00 each day, then charging, and otherwise full."""
    step_s = 365 * 86400 // _YEAR_ROWS
    start = int(time.time()) - 86400 - rows * step_s
    for when in range(start, start + rows * step_s, step_s):
        hour = when % 86400 / 3600
        on_ac = not 8 <= hour < 12
        level = 100 if hour < 8 else min(40 + 30 * (hour - 12), 100) if on_ac else 220 - 15 * hour
        yield f"{datetime.fromtimestamp(when, UTC).isoformat()},{level:.0f},{on_ac:d}\n"


def _import_cpu_s(rows: int) -> float:
    with open_rig() as rig:
        (path := rig.folder / "trace.csv").write_text(f"{_HEADINGS}\n{''.join(_commute(rows))}")
        rig.add_laptop()
        pid = rig.start().process.pid
        before = usage(pid)
        client = _import(rig, path)
        assert not client.error, client.error
        rig.battctl("explain")  # in case the daemon learns only after its reply
        return client.cpu_s + (usage(pid) - before).cpu_s


def _refusal(headings: str, piece: str, encoding: str) -> Cost:
    with open_rig() as rig:
        repeated = piece.encode(encoding)
        content = f"{headings}\n".encode(encoding) + repeated * (_LARGE_BYTES // len(repeated))
        (path := rig.folder / "large.csv").write_bytes(content)
        cost = min(_import(rig, path) for _ in range(_ROUNDS))
    assert "rows; keep the latest" in cost.error or "far too long" in cost.error, cost.error
    return cost


def figures() -> str:
    with contextlib.redirect_stdout(io.StringIO()):  # a rig prints its programs' logs as it closes
        year, tenth, most = (
            min(_import_cpu_s(rows) for _ in range(_ROUNDS))
            for rows in (_YEAR_ROWS, MOST_IMPORTED // 10, MOST_IMPORTED)
        )
        refusals = {name: _refusal(*shape) for name, shape in _SHAPES.items()}
    lines = [
        "| Imported | CPU time, with the daemon's | Target | |",
        "|---|--:|---|---|",
        f"| A year, {_YEAR_ROWS:,} rows | {year:.1f} s | 10 s | {verdict(year < 10)} |",
        f"| {MOST_IMPORTED // 10:,} rows | {tenth:.1f} s | | |",
        f"| {MOST_IMPORTED:,} rows | {most:.1f} s, {most / tenth:.1f} × | 12 × "
        f"| {verdict(most <= 12 * tenth)} |",
        "",
        "| Refused, at 97 MB | CPU time | Peak memory | Target of 3 s and 150 MB |",
        "|---|--:|--:|---|",
    ]
    for name, cost in refusals.items():
        is_met = cost.cpu_s <= 3 and cost.peak_mb <= 150
        lines.append(f"| {name} | {cost.cpu_s:.1f} s | {cost.peak_mb:.0f} MB | {verdict(is_met)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(figures())
