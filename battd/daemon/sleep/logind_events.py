"""Passes logind's notices to the sleeper, for as long as the daemon runs."""

import asyncio
import contextlib

from battd.bus.logind import Logind, Preparing, Queued
from battd.bus.transport.connection import RemoteError
from battd.daemon.sleep.coordinator import Sleeper
from battd.model.errors import Unavailable

_FIRST_RETRY_S, _SLOWEST_RETRY_S = 0.5, 30


async def follow_logind(address: str | None, sleeper: Sleeper, cue: asyncio.Event) -> None:
    wait_s = _FIRST_RETRY_S
    try:
        while True:
            with contextlib.suppress(Unavailable, RemoteError):
                async with Logind(address) as logind:
                    wait_s = _FIRST_RETRY_S
                    await _relay(logind, sleeper, cue)
            sleeper.session = None
            sleeper.notice_lost()
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, _SLOWEST_RETRY_S)
    finally:
        sleeper.close()


async def _relay(logind: Logind, sleeper: Sleeper, cue: asyncio.Event) -> None:
    async for event in logind.events():
        if isinstance(event, Queued):
            await sleeper.going(event.kind)
        elif isinstance(event, Preparing) and event.starting:
            await sleeper.prepare(event.shutdown)
            logind.unlock()
        else:
            if isinstance(event, Preparing):
                sleeper.resumed()
            else:
                sleeper.notice_lost()
            before, sleeper.session = sleeper.session, logind if await logind.lock() else None
            if sleeper.session is not before:
                cue.set()
