"""TLP's thresholds as battd's settings, with the meaning that TLP gives them on this machine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from battd.hardware.laptop import tlp
from battd.model.constants import CHARGE_LIMIT
from battd.model.errors import InvalidValue
from battd.model.settings.units import PERCENT, Range
from battd.model.status import BatteryStatus
from battd.model.text import quoted

_THRESHOLD = Range(PERCENT, 0, 100, whole=True)


@dataclass(frozen=True, slots=True)
class Imported:
    settings: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_tlp(files: Sequence[Path], batteries: Sequence[BatteryStatus]) -> Imported:
    files = files or tlp.config_files(Path("/"))
    if not files:
        raise InvalidValue("TLP's settings are not in /etc/tlp.conf or /etc/tlp.d; name the file")
    found = tlp.read_settings(files)
    if key := tlp.is_disabled(found):
        raise InvalidValue(
            f"{found[key].place}: {key}=0 turns TLP's thresholds off; nothing to import"
        )
    controlled = [battery for battery in batteries if battery.control != "none"]
    levels = {
        battery.name: pair
        for battery in controlled
        if (pair := _levels(found, _slot(battery, found, len(controlled)), battery))
    }
    if not levels:
        raise InvalidValue(
            "TLP sets no thresholds for a battery that battd can control; nothing to import"
        )
    notes = [note for b in controlled for note in _doubts(found, b, len(controlled))]
    for battery in controlled:
        levels.setdefault(battery.name, (100, 0))
    imported = _as_settings(levels)
    return Imported(imported.settings, [*notes, *imported.notes])


def _doubts(
    found: Mapping[str, tlp.Assignment], battery: BatteryStatus, count: int
) -> Iterator[str]:
    """Where battd reads a file otherwise than TLP does."""
    slot = _slot(battery, found, count)
    if (battery.name, slot) == ("BAT1", "BAT0") and not battery.shared_limit:
        yield "TLP ignores the BAT0 keys here, since the battery is BAT1; battd takes them."
    start, levels = _number(found, f"START_CHARGE_THRESH_{slot}"), _levels(found, slot, battery)
    if battery.has_start and start and levels and not levels[1]:
        yield f"The start of {start}% is left out: it must be at least 10%, and below the stop."


def _slot(battery: BatteryStatus, found: Mapping[str, tlp.Assignment], count: int) -> str:
    """TLP's BAT0 keys also cover other names, and every battery behind a single control."""
    has_own_keys = any(key.endswith("_BAT1") for key in found)
    if battery.name != "BAT1" or battery.shared_limit:
        return "BAT0"
    return "BAT1" if has_own_keys or count > 1 else "BAT0"


def _number(found: Mapping[str, tlp.Assignment], key: str) -> int | None:
    if key not in found:
        return None
    try:
        return int(_THRESHOLD.parse(found[key].value))
    except InvalidValue as error:
        raise InvalidValue(f"{found[key].place}: {key}: {error}") from None


def _levels(
    found: Mapping[str, tlp.Assignment], slot: str, battery: BatteryStatus
) -> tuple[int, int] | None:
    """The stop and the start; a start of 0 is none."""
    key = f"STOP_CHARGE_THRESH_{slot}"
    stop, start = _number(found, key), _number(found, f"START_CHARGE_THRESH_{slot}")
    if stop is None and start is None:
        return None
    if battery.control == "switch" and battery.firmware_limits:  # Lenovo and Samsung: 1 is on
        if stop not in (None, 0, 1):
            raise InvalidValue(
                f"{found[key].place}: on this machine TLP takes {key} as 1 (on) or 0 (off), "
                f"not {stop}; use `battctl limit {stop}` if that is what you want"
            )
        return battery.firmware_limits[0] if stop else 100, 0
    if stop and stop < CHARGE_LIMIT.lowest:
        raise InvalidValue(
            f"{found[key].place}: {quoted(stop)} is no limit that battd can hold on this machine; "
            "choose one with `battctl limit`"
        )
    stop = stop or 100
    return stop, start if start and 10 <= start < stop and battery.has_start else 0


def _as_settings(levels: Mapping[str, tuple[int, int]]) -> Imported:
    if all(stop == 100 and (not start or start >= 95) for stop, start in levels.values()):
        return Imported({"charge.mode": "full"})
    limit, start = min(levels.values())
    own = ", ".join(f"{name}:{stop}" for name, (stop, _) in levels.items() if stop != limit)
    settings = {
        "charge.mode": "limit",
        "charge.limit": str(limit),
        "charge.start": str(start or "auto"),
        "charge.battery_limits": own or "none",
    }
    notes = [
        f"battd has one start threshold for all batteries, so {name}'s {other}% is not kept."
        for name, (_, other) in levels.items()
        if other and other != start
    ]
    return Imported(settings, notes)
