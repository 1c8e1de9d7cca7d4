"""What the control loop needs from anything that holds batteries."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from battd.model.intent import Intent
from battd.model.snapshot import Reading


@dataclass(frozen=True, slots=True)
class Applied:
    changed: bool = False  # the last reading is out of date
    look_again_s: float = math.inf  # real seconds, whatever the clock: a lease runs in them


class Device:
    """Faults come back as a reading's problems. An exception is a bug in battd."""

    async def sense(self) -> Reading:
        raise NotImplementedError

    async def apply(self, intent: Intent) -> Applied:
        """Makes the hardware match the intent. Safe to repeat."""
        raise NotImplementedError

    def invalidate(self) -> None:
        """The machine has slept, so the hardware may have lost its settings."""

    def poll(self, on_change: Callable[[], None]) -> None:
        """A cheap check between passes. It returns at once. Any doubt counts as a change."""
        on_change()

    def expect_nothing_new(self) -> None:
        """The next pass is due by the clock alone, so a slow device may reuse its last reading."""

    async def close(self) -> None:
        """Gives up any connection."""
