"""A clock that runs at a chosen multiple of real time."""

import time
from datetime import datetime, timedelta

from battd.model.snapshot import Moment


def evening() -> float:
    return datetime.now().astimezone().replace(hour=19, minute=0, second=0).timestamp()


def next_morning(evening: float) -> float:
    tomorrow = datetime.fromtimestamp(evening).astimezone() + timedelta(hours=12)
    return datetime.fromisoformat(f"{tomorrow:%Y-%m-%d} 07:30").timestamp()


class FastClock:
    def __init__(self, wall: float) -> None:
        self._origin = wall
        self._elapsed, self._since, self._speed = 0.0, time.monotonic(), 1.0

    def set_speed(self, speed: float) -> None:
        self._elapsed, self._since, self._speed = self.now().boot, time.monotonic(), speed

    def now(self) -> Moment:
        elapsed = self._elapsed + (time.monotonic() - self._since) * self._speed
        return Moment(self._origin + elapsed, elapsed)

    def real_seconds(self, seconds: float) -> float:
        return seconds / self._speed
