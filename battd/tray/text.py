"""The tray's own wording, and the daemon's prose cut to fit."""

import re
import textwrap
from functools import partial

from battd.model.constants import State
from battd.model.status import Status
from battd.model.text import printable, span
from battd.tray.desktop.dbusmenu import Item

_WIDTH = 56  # characters; neither menus nor all tooltips wrap by themselves
_MOST_LINES = 8
_TIME_STEP_S = 300
_NAME = re.compile(r"battd|battctl|polkit|\w+[./_]\w")


def titled(name: str) -> str:
    """A name from the API, perhaps from a later release: `on-battery` is `On battery`."""
    return capitalised(shortened(name).replace("-", " "))


def capitalised(text: str) -> str:
    """Programs' names, settings and paths keep their case."""
    return text if _NAME.match(text) else text[:1].upper() + text[1:]


def sentence(clause: str) -> str:
    """An error's text, which is written to follow a colon, made to stand alone."""
    text = capitalised(clause.strip()).replace("`", "")
    return text if text.endswith(".") else f"{text}."


def shortened(text: str, longest: int = 32) -> str:
    """Other people's text, on one line."""
    text = printable(" ".join(text.split()))
    return text if len(text) <= longest else f"{text[: longest - 1].rstrip()}…"


def headline(status: Status | None) -> str:
    """It holds nothing that came from outside as text."""
    if status is None:
        return "battd"
    if status.percent is None:
        return "No battery" if status.state == State.NO_BATTERY else "Battery: level unknown"
    text = f"Battery: {status.percent:.0f}%"
    if status.time_to_empty_s:
        steps = max(round(status.time_to_empty_s / _TIME_STEP_S), 1)
        text += f", about {span(steps * _TIME_STEP_S)} left"
    return text


def reason_of(status: Status) -> str:
    reason = status.reason or ""
    if status.state and status.state not in tuple(State):  # a newer daemon's
        return f"{reason} State: {shortened(status.state)}.".strip()
    return reason or f"{titled(status.state or 'unknown')}."


def no_tray_advice(desktop: str) -> str:
    """`desktop` is XDG_CURRENT_DESKTOP."""
    remedy = "install and enable the extension “AppIndicator and KStatusNotifierItem Support”"
    if "GNOME" in desktop.upper():
        remedy = f"To see its icon, {remedy} (package gnome-shell-extension-appindicator)."
    else:
        remedy = f"To see its icon, add a system tray to your panel or, on GNOME, {remedy}."
    return f"{remedy} Notifications and battctl work without it."


def lines(prose: str) -> list[str]:
    """A sentence that does not fit after the last one starts a line."""
    found: list[str] = []
    text = " ".join(prose[: 2 * _WIDTH * _MOST_LINES].replace("`", "").split())
    for part in map(capitalised, re.split(r"(?<=\.) ", text)):
        if found and len(found[-1]) + len(part) < _WIDTH:
            found[-1] += f" {part}"
        else:
            found += _evenly_wrapped(part)
    return found if len(found) <= _MOST_LINES else [*found[: _MOST_LINES - 1], "…"]


def _evenly_wrapped(text: str) -> list[str]:
    """As narrow as takes no more lines, so that no word is left alone on the last."""
    wrap = partial(textwrap.wrap, text, break_on_hyphens=False)
    widest = wrap(_WIDTH)
    if len(widest) < 2:
        return widest
    narrower = (wrap(width) for width in range(len(text) // len(widest), _WIDTH))
    return next((found for found in narrower if len(found) == len(widest)), widest)


def note(key: str, prose: str) -> list[Item]:
    """Disabled items that read as a paragraph."""
    return [Item(f"{key} {number}", line) for number, line in enumerate(lines(prose))]


def sections(*groups: list[Item]) -> list[Item]:
    """With a separator between those that have anything in them."""
    items: list[Item] = []
    for number, group in enumerate(groups):
        items += [Item(f"separator {number}"), *group] if items and group else group
    return items
