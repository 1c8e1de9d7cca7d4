"""An event loop whose clock jumps to the next timer, so that waiting costs nothing."""

import asyncio
import selectors
from collections.abc import Coroutine
from datetime import UTC, tzinfo
from typing import Any, TypeVar

from battd.model.snapshot import Moment

T = TypeVar("T")


class _JumpingSelector(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            raise RuntimeError("every task is waiting, and no timer will wake any of them")
        self.now += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    """It does no real I/O, and threads cannot keep up with it."""

    def __init__(self) -> None:
        self._jumping = _JumpingSelector()
        super().__init__(self._jumping)
        # After months, a float cannot take a step as small as the real clock's resolution.
        self._clock_resolution = 1e-6

    def time(self) -> float:
        return self._jumping.now


def run_virtual(main: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(main)


class LoopClock:
    """The running loop's time as the daemon's clock. Change `origin` to step the wall clock."""

    def __init__(self, origin: float, zone: tzinfo | None = UTC) -> None:
        self.origin, self.zone = origin, zone
        self.slept = 0.0  # add to it to pass time that the loop, as in sleep, does not see

    def now(self) -> Moment:
        elapsed = asyncio.get_running_loop().time() + self.slept
        return Moment(self.origin + elapsed, elapsed, self.zone, self.slept)

    def real_seconds(self, seconds: float) -> float:
        return seconds
