"""Why battd does something, or what is wrong: a kind and its values, which are worded last.

Code never branches on the words. docs/reasons.md lists the kinds, which other programs rely on.
"""

from dataclasses import dataclass, field
from datetime import tzinfo
from string import Formatter
from typing import Any

from battd.model.alert import AlertKind
from battd.model.text import clock_time, level_name, listed, span


@dataclass(slots=True, init=False, unsafe_hash=True)
class Reason:
    """Write the kind and the template as literals, so that the manual can be made from them.

    Besides Python's own formats, a template may use `time`, `span`, `level` ("full" or "80%"),
    `Level`, `charged` and `lower`. A value may be another Reason, or a tuple, which is listed.
    """

    kind: str
    template: str
    alert: AlertKind  # for a problem: what a desktop mutes it as
    values: dict[str, Any] = field(hash=False)

    def __init__(
        self, kind: str, template: str, /, alert: AlertKind = AlertKind.OTHER, **values: Any
    ) -> None:
        self.kind, self.template, self.alert, self.values = kind, template, alert, values

    def with_values(self, **more: Any) -> "Reason":
        return Reason(self.kind, self.template, self.alert, **self.values, **more)

    def text(self, now: float = 0, zone: tzinfo | None = None) -> str:
        if not self.values:
            return self.template
        return _Wording(now, zone).vformat(self.template, (), self.values).rstrip()

    def plain_values(self, now: float = 0, zone: tzinfo | None = None) -> dict[str, Any]:
        """Numbers, text and lists of them. An inner reason gives its kind, and its own values."""
        found: dict[str, Any] = {}
        for name, value in self.values.items():
            if isinstance(value, Reason):
                found = {**value.plain_values(now, zone), **found, name: value.kind}
            elif isinstance(value, tuple):
                found[name] = [v.text(now, zone) if isinstance(v, Reason) else v for v in value]
            elif f"{{{name}:time}}" in self.template:
                found[name] = int(value // 60 * 60)  # as the words have it, so both change together
            else:
                found[name] = value if isinstance(value, int | float) else str(value)
        return found


class _Wording(Formatter):
    def __init__(self, now: float, zone: tzinfo | None) -> None:
        self._now, self._zone = now, zone

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, tuple):
            return listed(self.format_field(item, format_spec) for item in value)
        if isinstance(value, Reason):
            value = value.text(self._now, self._zone)
        match format_spec:
            case "time":
                return clock_time(value, self._now, self._zone)
            case "span":
                return span(value)
            case "level":
                return level_name(value)
            case "Level":
                return level_name(value).capitalize()
            case "charged":
                return "Fully charged" if value == 100 else f"Charged to {value}%"
            case "lower":  # but not a name such as BAT0
                return str(value[0].lower() + value[1:] if value[1:2].islower() else value)
        return format(value, format_spec)
