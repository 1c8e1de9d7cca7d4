"""TLP's thresholds as battd's settings, with the meaning that TLP gives them on this machine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from battd.hardware.laptop import tlp
from battd.model.constants import CHARGE_LIMIT
from battd.model.errors import InvalidValue
from battd.model.settings.units import PERCENT, Range
from battd.model.status import BatteryStatus
from battd.model.text import quoted

_THRESHOLD = Range(PERCENT, 0, 100, whole=True)
_BAT0_KEYS_TAKEN = "TLP ignores the BAT0 keys here, since the battery is BAT1; battd takes them."

Found = Mapping[str, tlp.Assignment]


@dataclass(frozen=True, slots=True)
class Imported:
    settings: dict[str, str]
    notes: list[str]  # where battd reads the files differently from TLP


def read_tlp(files: Sequence[Path], batteries: Sequence[BatteryStatus]) -> Imported:
    files = files or tlp.config_files(Path("/"))
    if not files:
        raise InvalidValue("TLP's settings are not in /etc/tlp.conf or /etc/tlp.d; name the file")
    found = tlp.read_settings(files)
    if key := tlp.is_disabled(found):
        problem = f"{key}=0 turns TLP's thresholds off"
        raise InvalidValue(f"{found[key].place}: {problem}; nothing to import")
    controlled = [battery for battery in batteries if battery.control != "none"]
    slots = {battery: _slot(battery, found, len(controlled)) for battery in controlled}
    keys = {f"{end}_CHARGE_THRESH_{slot}" for slot in slots.values() for end in ("START", "STOP")}
    if keys.isdisjoint(found):
        problem = "TLP sets no thresholds for a battery that battd can control"
        raise InvalidValue(f"{problem}; nothing to import")
    levels, notes = {}, []
    for battery, slot in slots.items():
        levels[battery.name] = _levels(found, slot, battery)
        if (battery.name, slot) == ("BAT1", "BAT0") and not battery.shared_limit:
            notes.append(_BAT0_KEYS_TAKEN)
        start = _number(found, f"START_CHARGE_THRESH_{slot}")
        if battery.has_start and start and not levels[battery.name][1]:
            rule = "it must be at least 10%, and below the stop"
            notes.append(f"The start of {start}% is left out: {rule}.")
    return _as_settings(levels, notes)


def _slot(battery: BatteryStatus, found: Found, count: int) -> str:
    """TLP's BAT0 keys also cover other names, and every battery behind a single control."""
    has_own_keys = any(key.endswith("_BAT1") for key in found)
    if battery.name != "BAT1" or battery.shared_limit:
        return "BAT0"
    return "BAT1" if has_own_keys or count > 1 else "BAT0"


def _number(found: Found, key: str) -> int | None:
    if key not in found:
        return None
    try:
        return int(_THRESHOLD.parse(found[key].value))
    except InvalidValue as error:
        raise InvalidValue(f"{found[key].place}: {key}: {error}") from None


def _levels(found: Found, slot: str, battery: BatteryStatus) -> tuple[int, int]:
    """The stop and the start; a start of 0 is none."""
    key = f"STOP_CHARGE_THRESH_{slot}"
    stop, start = _number(found, key), _number(found, f"START_CHARGE_THRESH_{slot}")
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


def _as_settings(levels: Mapping[str, tuple[int, int]], notes: list[str]) -> Imported:
    if all(stop == 100 and (not start or start >= 95) for stop, start in levels.values()):
        return Imported({"charge.mode": "full"}, notes)
    limit, start = min(levels.values())
    own = ", ".join(f"{name}:{stop}" for name, (stop, _) in levels.items() if stop != limit)
    settings = {
        "charge.mode": "limit",
        "charge.limit": str(limit),
        "charge.start": str(start or "auto"),
        "charge.battery_limits": own or "none",
    }
    lost = [
        f"battd has one start threshold for all batteries, so {name}'s {other}% is not kept."
        for name, (_, other) in levels.items()
        if other and other != start
    ]
    return Imported(settings, notes + lost)
