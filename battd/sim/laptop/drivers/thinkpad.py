"""ThinkPads, after Linux's thinkpad_acpi and the out-of-tree tp_smapi."""

import errno
import math
from functools import partial

from battd.sim.laptop.battery import AUTO, FORCE, INHIBIT, SimBattery
from battd.sim.laptop.drivers.base import (
    BEHAVIOUR,
    BEHAVIOURS,
    END,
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


class _Firmware(Driver):
    directories = ("devices/platform/thinkpad_acpi", "module/thinkpad_acpi")

    def reset(self) -> None:
        self.hold(96, 100)

    def removed(self, battery: SimBattery) -> None:
        battery.start, battery.end, battery.behaviour = 96, 100, AUTO

    def emptied(self, battery: SimBattery) -> None:
        battery.behaviour = AUTO


class ThinkPadOldNames(_Firmware):
    def battery_attributes(self, battery: SimBattery) -> Attributes:
        def store_start(text: str) -> None:
            battery.start = number(text, range(min(battery.end, 99) + 1))

        def store_end(text: str) -> None:
            battery.end = number(text, range(max(battery.start, 1), 101))

        return {
            "charge_start_threshold": Attribute(partial(self.shown_start, battery), store_start),
            "charge_stop_threshold": Attribute(lambda: battery.end, store_end),
        }

    def shown_start(self, battery: SimBattery) -> int:
        return battery.start


class ThinkPad(ThinkPadOldNames):
    def battery_attributes(self, battery: SimBattery) -> Attributes:
        old = super().battery_attributes(battery)
        return old | {
            START: old["charge_start_threshold"],
            END: old["charge_stop_threshold"],
            BEHAVIOUR: Attribute(
                lambda: bracketed(BEHAVIOURS, battery.behaviour),
                partial(self.store_behaviour, battery),
            ),
        }

    def store_behaviour(self, battery: SimBattery, text: str) -> None:
        battery.behaviour = word(text, BEHAVIOURS)

    def unplugged(self) -> None:
        for battery in self.batteries:
            if battery.inhibited:
                battery.behaviour = AUTO


class ThinkPadMisreporting(ThinkPad):
    """Start reads back as the stop threshold, as reported for an E480 (linrunner/TLP#369)."""

    def shown_start(self, battery: SimBattery) -> int:
        return battery.end


class ThinkPadStubborn(ThinkPad):
    """Forced discharge works on AC alone (maniacx/Battery-Health-Charging#74)."""

    def store_behaviour(self, battery: SimBattery, text: str) -> None:
        if text == FORCE and not self.on_ac:
            battery.behaviour = AUTO  # the driver has already lifted any inhibit
            raise WriteRefused(errno.EIO)
        super().store_behaviour(battery, text)

    def unplugged(self) -> None:
        for battery in self.batteries:
            battery.behaviour = AUTO


class Smapi(_Firmware):
    """Clamps a threshold, then moves the other one to keep them 4 apart.

    Nothing says that an unplug ends the inhibit, so here only its timer does.
    """

    def reset(self) -> None:
        super().reset()
        self._inhibit_s = 0.0

    def platform_attributes(self) -> Attributes:
        battery = self.battery
        controls = {
            "start_charge_thresh": Attribute(lambda: battery.start, self._store_start),
            "stop_charge_thresh": Attribute(lambda: battery.end, self._store_stop),
            "force_discharge": Attribute(lambda: int(battery.force_discharging), self._store_force),
            "inhibit_charge_minutes": Attribute(
                lambda: math.ceil(self._inhibit_s / 60), self._store_inhibit
            ),
        }
        # Both bays have a directory, with or without a battery.
        empty_bay = dict.fromkeys(controls, Attribute(lambda: None, self._store_in_empty_bay))
        found: Attributes = {}
        for bay, installed in (("BAT0", battery.present), ("BAT1", False)):
            files = controls if installed else empty_bay
            presence = {"installed": Attribute(partial(int, installed))}
            found |= under(f"devices/platform/smapi/{bay}", files | presence)
        return found

    def seconds_to_timeout(self) -> float:
        return self._inhibit_s or math.inf

    def elapsed(self, seconds: float) -> None:
        if self._inhibit_s:
            self._inhibit_s = max(0.0, self._inhibit_s - seconds)
            self._behave(forced=self.battery.force_discharging)

    def removed(self, battery: SimBattery) -> None:
        super().removed(battery)
        self._inhibit_s = 0.0

    def _store_start(self, text: str) -> None:
        start = min(max(number(text, range(1, 101)), 2), 96)
        self.hold(start, max(self.battery.end, start + 4))

    def _store_stop(self, text: str) -> None:
        stop = max(number(text, range(1, 101)), 6)
        self.hold(min(self.battery.start, stop - 4), stop)

    def _store_force(self, text: str) -> None:
        self._behave(forced=bool(number(text, (0, 1))))

    def _store_inhibit(self, text: str) -> None:
        self._inhibit_s = 60.0 * number(text, range(2**16))
        self._behave(forced=self.battery.force_discharging)

    def _store_in_empty_bay(self, text: str) -> None:
        raise WriteRefused(errno.ENXIO)

    def _behave(self, *, forced: bool) -> None:
        self.battery.behaviour = FORCE if forced else INHIBIT if self._inhibit_s else AUTO
