"""Hibernates or powers off before an empty pack does it the hard way."""

import asyncio
from collections.abc import Awaitable, Callable

import structlog

from battd.daemon.engine import Pass

log = structlog.get_logger()

_AGAIN_AFTER_S = 60  # time enough, after a resume, to find the charger


class LastResort:
    def __init__(self, request: Callable[[str], Awaitable[str]]) -> None:
        self._request = request
        self._action: str | None = None
        self._due = asyncio.Event()

    def __call__(self, result: Pass) -> None:
        self._action = result.intent.power_action
        (self._due.set if self._action else self._due.clear)()

    async def run(self) -> None:
        told = ""
        while True:
            await self._due.wait()
            if not (action := self._action):
                continue
            refusal = await self._request(action)
            if refusal and action == "hibernate":  # an orderly end is still better than a cut
                action, refusal = "poweroff", await self._request("poweroff")
            news = f"Could not {action}: {refusal}." if refusal else f"Asked logind to {action}."
            if news != told or not refusal:
                log.error(told := news)
            await asyncio.sleep(_AGAIN_AFTER_S)
