"""What a demo's scenes work with: a client, a clock, and a screen that shows what they report."""

import asyncio
from collections.abc import Callable

from battd.bus.client import Client
from battd.model.errors import BattdError
from battd.model.status import Status
from battd.scenarios.demo.fast_clock import FastClock
from battd.scenarios.demo.screen import Screen

_LOOK_EVERY_S = 0.04
_PATIENCE_S = 40


class DemoContext:
    def __init__(self, battd: Client, clock: FastClock, screen: Screen) -> None:
        self.battd, self.clock, self.screen = battd, clock, screen

    @property
    def now(self) -> float:
        return self.clock.now().wall

    async def follow(
        self, until: Callable[[Status], bool], news: Callable[[Status], object]
    ) -> list[tuple[float, Status]]:
        """Prints a row whenever `news` changes, and returns those rows."""
        rows: list[tuple[float, Status]] = []
        last: object = ...
        try:
            async with asyncio.timeout(_PATIENCE_S):
                while True:
                    status = await self.battd.status()
                    if (seen := news(status)) not in (None, last):
                        last = seen
                        rows.append((self.now, status))
                        self.screen.row(*rows[-1])
                    if rows and until(status):
                        return rows
                    await asyncio.sleep(_LOOK_EVERY_S)
        except TimeoutError:
            raise BattdError(
                "the demo did not go as it should; if the machine is busy, run it again"
            ) from None
