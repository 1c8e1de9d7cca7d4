"""A status as Waybar's custom module reads it, with `"return-type": "json"`.

Waybar gives `text` and `tooltip` to Pango as markup, and `alt` too where the format names it. Its
own `escape` is off by default, and older releases never escape the tooltip.
"""

import re

from battd.cli.output import layout
from battd.cli.output.status import facts, headline, warnings
from battd.model.constants import State
from battd.model.status import BatteryStatus, Status
from battd.model.text import printable

WARNING_PERCENT, CRITICAL_PERCENT = 20, 10

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_STOPPED = {
    "text": "?",
    "alt": "stopped",
    "tooltip": "battd is not running.",
    "class": ["stopped"],
    "percentage": 0,
}


def line(status: Status | None) -> str:
    """None means that no daemon runs."""
    return layout.json_text(_STOPPED if status is None else _module(status), one_line=True)


def _module(status: Status) -> dict[str, object]:
    state = _css_name(status.state or State.UNKNOWN)
    level = layout.amount(status.percent, ".0f", "%")
    return {
        "text": "" if state == State.NO_BATTERY else level,  # Waybar hides an empty label
        "alt": state,
        "tooltip": "\n".join(printable(text).translate(_ENTITIES) for text in _tooltip(status)),
        "class": list(dict.fromkeys([state, *_conditions(status)])),
        # Older releases read a fraction as 0.
        "percentage": round(min(max(status.percent or 0, 0), 100)),
    }


def _conditions(status: Status) -> list[str]:
    names = ["plugged"] if status.on_ac else []
    if status.on_ac is False and status.percent is not None:
        if round(status.percent) <= CRITICAL_PERCENT:
            names.append("critical")
        elif round(status.percent) <= WARNING_PERCENT:
            names.append("warning")
    if status.problems or status.alerts:
        names.append("problem")
    return names + [_css_name(alert.kind) for alert in status.alerts]


def _css_name(name: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", name.lower())) or State.UNKNOWN


def _tooltip(status: Status) -> list[str]:
    return [
        headline(status),
        *warnings(status),
        *(f"{label}: {text}" for label, text in facts(status)),
        *map(_battery, status.batteries),
    ]


def _battery(battery: BatteryStatus) -> str:
    """The model comes last, where a right-to-left name has no figure to trade places with."""
    parts = (layout.amount(battery.percent, ".0f", "%"), battery.state, battery.model)
    return f"{battery.name}: {', '.join(filter(None, parts))}"
