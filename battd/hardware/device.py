"""What the control loop needs from anything that holds batteries."""

import asyncio
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from battd.model.intent import Intent
from battd.model.snapshot import Reading


@dataclass(frozen=True, slots=True)
class Applied:
    changed: bool = False  # the last reading is out of date
    look_again_s: float = math.inf  # real seconds, whatever the clock: a lease runs in them


class Device(Protocol):
    """Faults come back as a reading's problems. An exception is a bug in battd."""

    async def sense(self) -> Reading: ...

    async def apply(self, intent: Intent) -> Applied:
        """Makes the hardware match the intent. Safe to repeat."""

    def invalidate(self) -> None:
        """The machine has slept, so the hardware may have forgotten what it was told."""

    def poll(self, on_change: Callable[[], None]) -> None:
        """A quick look, while battd rests. It returns at once. Any doubt counts as a change."""

    def expect_nothing_new(self) -> None:
        """The next pass is due by the clock alone, so a slow device may reuse its last reading."""


class Machine:
    """Several devices as one."""

    def __init__(self, devices: Sequence[Device]) -> None:
        self._devices = devices

    async def sense(self) -> Reading:
        """The last device that has batteries is believed about the charger.

        A pack looks like a charger to the laptop that it feeds, so the pack comes last.
        """
        readings = await asyncio.gather(*(device.sense() for device in self._devices))
        known = [r.on_ac for r in readings if r.batteries and r.on_ac is not None]
        complete = all(reading.complete for reading in readings)
        return Reading(
            batteries=tuple(battery for reading in readings for battery in reading.batteries),
            on_ac=known[-1] if known else readings[-1].on_ac if complete else None,
            pack=next((reading.pack for reading in reversed(readings) if reading.pack), None),
            problems=tuple(problem for reading in readings for problem in reading.problems),
            complete=complete,
            refusals=tuple(refusal for reading in readings for refusal in reading.refusals),
            adapters=tuple(adapter for reading in readings for adapter in reading.adapters),
            adapter_w=max((r.adapter_w for r in readings if r.adapter_w), default=None),
        )

    async def apply(self, intent: Intent) -> Applied:
        results = await asyncio.gather(*(device.apply(intent) for device in self._devices))
        return Applied(any(r.changed for r in results), min(r.look_again_s for r in results))
