"""A laptop's batteries as a Device."""

import time
from collections import deque
from dataclasses import dataclass, field, replace
from pathlib import Path

from battd.hardware.device import Applied
from battd.hardware.laptop.supplies import read_supplies
from battd.hardware.laptop.thresholds import Levels, Thresholds
from battd.model.intent import Intent, Target
from battd.model.snapshot import Battery, ChargeControl, Reading
from battd.system.worker import Worker

# Firmware may forget a limit, but a rival that keeps changing it is not to be fought.
_REWRITES_AN_HOUR = 3


def battery_folder(sysfs: Path, name: str) -> Path:
    return sysfs / "class" / "power_supply" / name


def read_laptop(sysfs: Path) -> Reading:
    reading = read_supplies(sysfs)
    return replace(reading, batteries=tuple(_with_control(sysfs, b) for b in reading.batteries))


def _with_control(sysfs: Path, battery: Battery) -> Battery:
    thresholds = Thresholds.of(battery_folder(sysfs, battery.name))
    if thresholds is None:
        return battery
    levels = thresholds.read()
    return replace(
        battery,
        control=ChargeControl.THRESHOLD,
        stop_at=levels.stop_at,
        start_below=levels.start_below,
    )


@dataclass(slots=True)
class _Written:
    target: Target
    read_back: Levels  # drivers may round, so drift is judged against this
    failed: bool = False
    problem: str = ""
    rewrites: deque[float] = field(default_factory=lambda: deque(maxlen=_REWRITES_AN_HOUR))


class Laptop:
    def __init__(self, sysfs: Path, worker: Worker) -> None:
        self._sysfs, self._worker = sysfs, worker
        self._levels: dict[str, Levels] = {}
        self._written: dict[str, _Written] = {}

    async def sense(self) -> Reading:
        try:
            reading = await self._worker.run(lambda: read_laptop(self._sysfs))
        except TimeoutError:
            self._levels = {}
            return Reading(problems=("The battery's driver is not answering.",), complete=False)
        self._levels = {b.name: Levels(b.stop_at, b.start_below) for b in reading.batteries}
        self._written = {n: w for n, w in self._written.items() if n in self._levels}
        problems = tuple(written.problem for written in self._written.values() if written.problem)
        return replace(reading, problems=reading.problems + problems)

    async def apply(self, intent: Intent) -> Applied:
        changed = False
        for target in intent.targets:
            if target.battery in self._levels:
                changed |= await self._hold(target)
        return Applied(changed)

    async def _hold(self, target: Target) -> bool:
        """Returns whether there is anything new to read or to report."""
        last, now = self._written.get(target.battery), time.monotonic()
        if last is None or last.target != target:
            return await self._write(_Written(target, self._levels[target.battery]))
        if last.failed:
            return await self._write(last)
        if self._levels[target.battery] == last.read_back:
            return False
        if len(last.rewrites) == _REWRITES_AN_HOUR and now - last.rewrites[0] < 3600:
            problem = f"Something else keeps changing the limit of {target.battery}; battd waits."
            news, last.problem = problem != last.problem, problem
            return news
        last.rewrites.append(now)
        return await self._write(last)

    async def _write(self, written: _Written) -> bool:
        target, before = written.target, (self._levels[written.target.battery], written.problem)
        written.failed, written.problem = True, ""
        try:
            written.read_back = await self._worker.run(lambda: self._write_now(target))
            written.failed = False
        except TimeoutError:
            written.problem = f"The driver of {target.battery} did not answer a write."
        except OSError as error:
            written.problem = (
                f"Could not set a limit of {target.stop_at}%: {error.filename}: {error.strerror}."
            )
        if not written.failed and written.read_back.stop_at not in (None, target.stop_at):
            written.problem = (
                f"{target.battery} was asked for {target.stop_at}% "
                f"and reports {written.read_back.stop_at}%."
            )
        self._written[target.battery] = written
        return written.problem != before[1] or (
            not written.failed and written.read_back != before[0]
        )

    def _write_now(self, target: Target) -> Levels:
        thresholds = Thresholds.of(battery_folder(self._sysfs, target.battery))
        if thresholds is None:
            return Levels(None, None)  # it was pulled out a moment ago
        thresholds.write(target.stop_at, target.start_below)
        return thresholds.read()
