"""Writes docs/reasons.md from each `Reason(...)` in the source. Run it as a module."""

import ast
import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from testbed import REPOSITORY

PAGE = REPOSITORY / "docs/reasons.md"
_INTRODUCTION = """# Reasons

This page is for programs. battd gives each sentence of its status as a kind and its values too: on
the bus in `Reasons`, and in JSON under `reasons`.

```json
{"topic": "state", "kind": "holding", "text": "Holding at 80%.", "values": {"limit": 80}}
```

The topic is `problem`, `state`, `asleep` or `off`. A kind keeps its meaning, but its words may
change, and later releases add kinds. For one that you do not know, show the text.

The values are the names in braces below. Times are Unix seconds, rounded down to the minute. Where
a sentence contains another, such as its `{cause}`, that value is the inner kind, and the inner
values stand beside the others. The reason for `off` also has `names` and `limits`: each controlled
battery, and the limit that its firmware would be left with.

`python -m distro.generate.reasons_page` writes this page.
"""
_FORMAT = re.compile(r":[^ {}]*(?=})")
_HEADINGS = {
    "policy/messages/unattended": "Sleep and shutdown",
    "policy/charge/before_sleep": "Sleep and shutdown",
    "policy/charge/claims/procedures": "Drain and calibration",
    "policy/charge/claims/predicted": "Predictions",
    "learn": "Predictions",
    "policy/discharge": "Packs",
    "policy/balance": "Packs",
    "policy/low_battery": "Packs",
    "hardware/pack": "Packs",
    "hardware": "Laptops' drivers",
    "daemon": "battd's own files and faults",
    "": "Charging",
}


class Declared(NamedTuple):
    heading: str
    kind: str
    template: str
    names: set[str | None]  # of its keyword arguments; None stands for `**`


def declared() -> Iterator[Declared]:
    for path in sorted((REPOSITORY / "battd").rglob("*.py")):
        module = str(path.relative_to(REPOSITORY / "battd"))
        for call in ast.walk(ast.parse(path.read_text())):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Reason":
                kind, template = (getattr(argument, "value", None) for argument in call.args[:2])
                if isinstance(kind, str) and isinstance(template, str):
                    place = "policy/charge/before_sleep" if kind.startswith("asleep") else module
                    heading = next(h for start, h in _HEADINGS.items() if place.startswith(start))
                    yield Declared(heading, kind, template, {word.arg for word in call.keywords})


def page() -> str:
    lines = [_INTRODUCTION.rstrip()]
    for heading, own in groupby(sorted(declared(), key=lambda d: d[:2]), lambda d: d.heading):
        lines += ["", f"## {heading}", "", "| Kind | Words |", "|---|---|"]
        lines += (f"| `{d.kind}` | {_FORMAT.sub('', d.template)} |" for d in own)
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
