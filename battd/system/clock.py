"""The one clock that is passed in, so that a night can be run in a moment."""

import time
from typing import Protocol

from battd.model.snapshot import Moment

CLOCK_MOVED_S = 0.5  # more than reading two clocks in turn can explain


class Clock(Protocol):
    def now(self) -> Moment: ...

    def real_seconds(self, seconds: float) -> float:
        """How long the event loop must wait for this clock to advance by `seconds`."""


class SystemClock:
    def now(self) -> Moment:
        time.tzset()  # the C library would otherwise keep the zone that it saw first
        boot = time.clock_gettime(time.CLOCK_BOOTTIME)
        return Moment(time.time(), boot, slept=boot - time.monotonic())

    def real_seconds(self, seconds: float) -> float:
        return seconds
