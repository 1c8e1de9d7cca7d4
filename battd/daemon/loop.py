"""Runs a pass, publishes it, and sleeps until an event or the next decision."""

import asyncio
import math
from collections.abc import Callable

from battd.daemon.engine import Engine, Pass


class ControlLoop:
    def __init__(
        self, engine: Engine, cue: asyncio.Event, longest_wait_s: float = math.inf
    ) -> None:
        self._engine, self._cue, self._longest_wait_s = engine, cue, longest_wait_s
        self._waiters: list[asyncio.Future[Pass]] = []
        self._latest: Pass | None = None
        self._finished_at = -math.inf
        self.listeners: list[Callable[[Pass], None]] = []
        self.passing = asyncio.Lock()  # hold it to change the hardware between passes

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            self._cue.clear()
            waiters, self._waiters = self._waiters, []
            async with self.passing:
                self._latest = result = await self._engine.step()
            self._finished_at = loop.time()
            for listener in self.listeners:
                listener(result)
            for waiter in waiters:
                if not waiter.done():
                    waiter.set_result(result)
            timer = loop.call_later(min(result.wait_s, self._longest_wait_s), self._cue.set)
            await self._cue.wait()
            timer.cancel()

    async def next_pass(self) -> Pass:
        """Returns after a whole pass that began after this call."""
        waiter: asyncio.Future[Pass] = asyncio.get_running_loop().create_future()
        self._waiters.append(waiter)
        self._cue.set()
        return await waiter

    async def recent_pass(self, within_s: float) -> Pass:
        age_s = asyncio.get_running_loop().time() - self._finished_at
        return self._latest if self._latest and age_s < within_s else await self.next_pass()
