"""A simulated laptop for tests and the demo: its true state, and the events that change it."""

import errno
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from battd.model.errors import InvalidValue
from battd.model.settings.units import OneOf
from battd.sim.laptop import power, readings
from battd.sim.laptop.battery import AUTO, SimBattery
from battd.sim.laptop.drivers.base import WriteRefused
from battd.sim.laptop.models import MODELS
from battd.sim.laptop.sysfs import Sysfs

_SLEEP_W = 0.4


class FakeLaptop:
    """Lays out `root` as /sys. Read the files there, and write through `write` or `absorb`."""

    def __init__(
        self,
        model: str,
        root: Path,
        *,
        percent: float | tuple[float, ...] = 50,
        plugged: bool = True,
        driver_loaded: bool = True,
    ) -> None:
        self.model = MODELS[OneOf(MODELS).parse(model)]
        self.root = root
        sizes = self.model.batteries
        levels = percent if isinstance(percent, tuple) else (percent,) * len(sizes)
        if len(levels) != len(sizes) or not all(0 <= level <= 100 for level in levels):
            raise InvalidValue(f"{model} needs {len(sizes)} level(s) from 0 to 100, not {percent}")
        self.batteries = {
            name: SimBattery(name, full_wh, float(level))
            for (name, full_wh), level in zip(sizes.items(), levels, strict=True)
        }
        self.has_tool = self.model.has_tool
        self.on_event: Callable[[], None] = lambda: None
        self.asleep = False
        self.blackouts = 0
        self.writes: list[tuple[str, str]] = []
        self.refused: list[tuple[str, str]] = []
        self.tool_calls: list[tuple[str, ...]] = []
        self._load_w, self._charger_w = 8.0, 65.0
        self._state_at_last_uevent: object = None
        self._driver = self.model.driver(list(self.batteries.values()))
        self._driver.on_ac = plugged
        self._sysfs = Sysfs(root, self.model, self._driver, loaded=driver_loaded)
        self._update(lay_out=True)

    # The true state, whatever the files show.

    @property
    def plugged(self) -> bool:
        return self._driver.on_ac

    @property
    def powered(self) -> bool:
        """False after `power_off` or a blackout."""
        return self._driver.running

    @property
    def percent(self) -> float:
        """Of all the batteries present, weighted by energy. NaN if there is none."""
        present = self._present()
        if len(present) < 2:
            return present[0].percent if present else math.nan
        return sum(b.percent * b.full_wh for b in present) / sum(b.full_wh for b in present)

    @property
    def inhibited(self) -> bool:
        return any(battery.inhibited for battery in self._present())

    @property
    def force_discharging(self) -> bool:
        return any(battery.force_discharging for battery in self._present())

    # Conditions. The files follow at once.

    @property
    def load_w(self) -> float:
        """The load while awake."""
        return self._load_w

    @load_w.setter
    def load_w(self, watts: float) -> None:
        self._load_w = _not_negative(watts, "the load")
        self._update()

    @property
    def charger_w(self) -> float:
        return self._charger_w

    @charger_w.setter
    def charger_w(self, watts: float) -> None:
        self._charger_w = _not_negative(watts, "the charger's power")
        self._update()

    @property
    def temperature_c(self) -> float:
        return self._sysfs.temperature_c

    @temperature_c.setter
    def temperature_c(self, celsius: float) -> None:
        self._sysfs.temperature_c = celsius
        self._update()

    @property
    def level_readable(self) -> bool:
        return self._sysfs.level_readable

    @level_readable.setter
    def level_readable(self, readable: bool) -> None:
        self._sysfs.level_readable = readable
        self._update()

    @property
    def controls_readable(self) -> bool:
        return self._sysfs.controls_readable

    @controls_readable.setter
    def controls_readable(self, readable: bool) -> None:
        self._sysfs.controls_readable = readable
        self._update()

    # What software does.

    def write(self, path: Path, value: int | str) -> None:
        name = str(path.relative_to(self.root) if path.is_relative_to(self.root) else path)
        code = self._store(name, str(value))
        self._update()
        if code:
            raise OSError(code, os.strerror(code), str(path))

    def absorb(self) -> None:
        """Passes to the driver what other processes have written into the control files."""
        for name, text in self._sysfs.outside_writes():
            self._store(name, text)
        self._update()

    def run_tool(self, argv: Sequence[str]) -> str:
        """Run framework_tool, which `argv[0]` names, and return its standard output."""
        self.tool_calls.append(tuple(argv))
        if not self.has_tool or os.path.basename(argv[0]) != "framework_tool":
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), argv[0])
        try:
            output = self._driver.run_tool(argv[1:])
        except WriteRefused as refusal:
            raise OSError(refusal.code, os.strerror(refusal.code), argv[0]) from None
        self._update()
        return output

    def load_driver(self) -> None:
        if not self._sysfs.loaded:
            self._sysfs.loaded = True
            self._driver.loaded()
            self._update(lay_out=True)

    def unload_driver(self) -> None:
        """Removes the driver's files. The firmware keeps its settings."""
        self._sysfs.loaded = False
        self._update(lay_out=True)

    # Physical events.

    def advance(self, seconds: float) -> None:
        left = _not_negative(seconds, "a time step")
        self._route_power()  # a test may have set a battery's level
        while left > 0:
            # The power changes only at a whole percent, or when a driver's timer ends.
            moving = [battery for battery in self._present() if battery.power_w]
            waits = (battery.seconds_to_whole_percent() for battery in moving)
            step = min(left, self._driver.seconds_to_timeout(), *waits)
            for battery in moving:
                battery.run(step)
            self._driver.elapsed(step)
            left -= step
            self._route_power()
            self._send_uevent()
        self._sysfs.refresh()

    def plug(self) -> None:
        self._driver.on_ac = True
        self._update()

    def unplug(self) -> None:
        if self.plugged:
            self._driver.on_ac = False
            for battery in self.batteries.values():
                battery.filling = False
            self._driver.unplugged()
            self._update()

    def suspend(self) -> None:
        self.asleep = self.powered
        self._update()

    def resume(self) -> None:
        if self.asleep:
            self.asleep = False
            self._driver.resumed()
            self._update()

    def power_off(self) -> None:
        self._stop()
        self._update()

    def power_on(self) -> None:
        if not self.powered:
            self._driver.running = True
            self._driver.powered_on()
            self._update()

    def remove_battery(self, name: str) -> None:
        battery = self.batteries[name]
        battery.present, battery.filling, battery.power_w = False, False, 0.0
        self._driver.removed(battery)
        self._update(lay_out=True)

    def insert_battery(self, name: str) -> None:
        self.batteries[name].present = True
        self._update(lay_out=True)

    def _present(self) -> list[SimBattery]:
        return [battery for battery in self.batteries.values() if battery.present]

    def _store(self, name: str, text: str) -> int:
        """The errno of a refusal, or 0."""
        self.writes.append((name, text))
        try:
            self._sysfs.store(name, text)
        except WriteRefused as refusal:
            self.refused.append((name, text))
            return refusal.code
        return 0

    def _stop(self) -> None:
        self.asleep = self._driver.running = False
        self._driver.powered_off()

    def _update(self, *, lay_out: bool = False) -> None:
        self._route_power()
        if lay_out:
            self._sysfs.lay_out()
        else:
            self._sysfs.refresh()
        self._send_uevent()

    def _route_power(self) -> None:
        present = self._present()
        for battery in present:
            battery.lowest_percent = min(battery.lowest_percent, battery.percent)
            if battery.force_discharging and battery.percent <= 0:
                self._driver.emptied(battery)
        load_w = _SLEEP_W if self.asleep else self._load_w if self.powered else 0.0
        adapter_w = self._charger_w if self.plugged else 0.0
        if not power.route(present, load_w, adapter_w, drains=self._driver.drains):
            self.blackouts += 1
            for battery in present:
                if battery.force_discharging:
                    battery.behaviour = AUTO  # or the machine could never start again
            self._stop()
            self._route_power()

    def _send_uevent(self) -> None:
        """Raise a uevent for a change. One that came during sleep is raised on waking."""
        if self.asleep or not self.powered:
            return
        statuses = [(battery.name, readings.status(battery, "")) for battery in self._present()]
        state = (self.plugged, self._sysfs.loaded, statuses)
        if state != self._state_at_last_uevent:
            self._state_at_last_uevent = state
            self._sysfs.refresh()
            self.on_event()


def _not_negative(value: float, what: str) -> float:
    if not 0 <= value < math.inf:
        raise InvalidValue(f"{what} must be finite and not negative, not {value}")
    return value
