"""Fakes of the wake alarm and the sysfs writer, for a daemon that runs on a fake laptop."""

import errno
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from battd.sim.laptop.machine import FakeLaptop


class FakeAlarm:
    """With `works` false, the machine accepts an alarm and sleeps through it."""

    def __init__(self) -> None:
        self.works = True
        self.missing = ""
        self.refuses = False
        self.when: float | None = None
        self.armings = 0
        self._on_ring: Callable[[], None] = lambda: None

    def problem(self) -> str:
        return self.missing

    def arm(self, when: float, on_ring: Callable[[], None]) -> None:
        if self.refuses:
            raise OSError(errno.EPERM, "Operation not permitted")
        self.when, self._on_ring, self.armings = when, on_ring, self.armings + 1

    def disarm(self) -> None:
        self.when = None

    @property
    def wakes_at(self) -> float:
        return self.when if self.works and self.when is not None else math.inf

    def ring_if_due(self, now: float) -> None:
        if self.when is not None and now >= self.when:
            self._on_ring()


class FakeSysfsWriter:
    """The daemon's way of writing to a fake laptop."""

    def __init__(self, laptop: FakeLaptop) -> None:
        self._laptop = laptop

    def write(self, path: Path, value: int | str) -> None:
        self._laptop.write(path, value)

    def can_run(self, tool: str) -> bool:
        return self._laptop.has_tool

    def run_tool(self, argv: Sequence[str]) -> str:
        return self._laptop.run_tool(argv)
