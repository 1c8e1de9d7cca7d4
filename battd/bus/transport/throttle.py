"""Keeps callers from taking the event loop away from the control loop."""

import math
import time

_BURST_S = 0.01


class CpuThrottle:
    """Gives bus calls at most half of the event loop's time."""

    def __init__(self) -> None:
        self._free_at = -math.inf

    def spend(self, seconds: float) -> None:
        """Counts work that has just ended."""
        self._free_at = max(self._free_at, time.monotonic() - seconds) + 2 * seconds

    @property
    def pause_s(self) -> float:
        """How long to wait before more work; 0 until that is long enough to be of use."""
        owed_s = self._free_at - time.monotonic()
        return owed_s if owed_s > _BURST_S else 0
