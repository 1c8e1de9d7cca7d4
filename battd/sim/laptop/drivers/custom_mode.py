"""Thresholds that count only in the mode `Custom`: dell-laptop, wilco-charger, tuxedo-drivers."""

import errno
from collections.abc import Sequence

from battd.sim.laptop.battery import SimBattery
from battd.sim.laptop.drivers.base import (
    END,
    PERCENT,
    START,
    Attribute,
    Attributes,
    Driver,
    WriteRefused,
    bracketed,
    number,
    under,
    word,
)
from battd.sim.laptop.readings import SUPPLIES


class _CustomMode(Driver):
    modes: tuple[str, ...] = ("Trickle", "Fast", "Standard", "Adaptive", "Custom")
    factory = ("Standard", 95, 100)

    def reset(self) -> None:
        self.mode, self.start, self.end = self.factory

    def parse_start(self, text: str) -> int:
        return number(text, range(50, 96))

    def parse_end(self, text: str) -> int:
        return number(text, range(55, 101))

    def keep(self, mode: str, start: int, end: int) -> None:
        self.mode, self.start, self.end = mode, start, end
        self.hold(*((start, end) if mode == "Custom" else (0, 100)))

    def store_mode(self, text: str) -> None:
        self.keep(word(text, self.modes), self.start, self.end)

    def thresholds(self) -> Attributes:
        return {
            START: Attribute(
                lambda: self.start,
                lambda text: self.keep(self.mode, self.parse_start(text), self.end),
            ),
            END: Attribute(
                lambda: self.end,
                lambda text: self.keep(self.mode, self.start, self.parse_end(text)),
            ),
        }


class Dell(_CustomMode):
    """Clamps the value being written, to its range and to 5 from the other threshold."""

    directories = ("module/dell_laptop",)
    factory = ("Adaptive", 50, 90)

    def battery_attributes(self, battery: SimBattery) -> Attributes:
        modes = Attribute(lambda: bracketed(self.modes, self.mode), self.store_mode)
        return self.thresholds() | {"charge_types": modes}

    def parse_start(self, text: str) -> int:
        return min(max(number(text, PERCENT), 50), self.end - 5)

    def parse_end(self, text: str) -> int:
        return max(number(text, PERCENT), self.start + 5)


class DellLocked(Dell):
    def keep(self, mode: str, start: int, end: int) -> None:
        raise WriteRefused(errno.EIO)  # the errno is a guess: reports say only that the write fails


class Wilco(_CustomMode):
    """The driver checks each range, and not the order."""

    directories = ("module/wilco_charger",)

    def platform_attributes(self) -> Attributes:
        files = {
            "type": Attribute(lambda: "Mains"),  # yet it has no `online`
            "charge_type": Attribute(lambda: self.mode, self.store_mode),
        }
        return under(f"{SUPPLIES}/wilco-charger", files | self.thresholds())


class Tuxedo(_CustomMode):
    """Rounds to the nearest listed level, and does not check the order."""

    directories = ("module/clevo_acpi",)
    modes = ("Standard", "Custom")
    starts = (40, 50, 60, 70, 80, 95)
    ends = (60, 70, 80, 90, 100)

    def battery_attributes(self, battery: SimBattery) -> Attributes:
        return self.thresholds() | {
            "charge_type": Attribute(lambda: self.mode, self.store_mode),
            "charge_control_start_available_thresholds": _listing(self.starts),
            "charge_control_end_available_thresholds": _listing(self.ends),
        }

    def parse_start(self, text: str) -> int:
        return _nearest(text, self.starts)

    def parse_end(self, text: str) -> int:
        return _nearest(text, self.ends)


def _listing(levels: Sequence[int]) -> Attribute:
    return Attribute(lambda: " ".join(map(str, levels)))


def _nearest(text: str, levels: Sequence[int]) -> int:
    wanted = number(text, range(1, 101))
    return min(levels, key=lambda level: abs(level - wanted))
