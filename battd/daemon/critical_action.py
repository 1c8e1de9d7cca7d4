"""Hibernates or powers off before an empty pack cuts the power."""

import asyncio
from collections.abc import Awaitable, Callable

import structlog

from battd.daemon.engine import StepResult

log = structlog.get_logger()

_AGAIN_AFTER_S = 60  # time enough, after a resume, to find the charger
_LOOK_FIRST_S = 2  # a pass or two, which would see a charger


class CriticalAction:
    def __init__(self, request: Callable[[str], Awaitable[str]]) -> None:
        self._request = request
        self._action: str | None = None
        self._slept_s = 0.0
        self._slept_s_when_asked: float | None = None  # to hibernate
        self._due = asyncio.Event()
        self._told = ""

    def __call__(self, result: StepResult) -> None:
        self._action, self._slept_s = result.intent.power_action, result.snapshot.now.slept
        (self._due.set if self._action else self._due.clear)()
        if result.snapshot.reading.on_ac:
            self._slept_s_when_asked = None

    async def run(self) -> None:
        while True:
            await self._due.wait()
            if self._action != "hibernate" or not await self._hibernate():
                if self._action == "hibernate":
                    await asyncio.sleep(_LOOK_FIRST_S)
                if self._action:  # an orderly end is still better than a cut
                    await self._ask("poweroff")
            await asyncio.sleep(_AGAIN_AFTER_S)

    async def _hibernate(self) -> bool:
        """False if it is refused, or if the last one was accepted and no sleep came of it."""
        before, self._slept_s_when_asked = self._slept_s_when_asked, self._slept_s
        if before is not None and self._slept_s - before < 1:
            return False
        return await self._ask("hibernate")

    async def _ask(self, action: str) -> bool:
        refusal = await self._request(action)
        news = f"Could not {action}: {refusal}." if refusal else f"Asked logind to {action}."
        if news != self._told:
            log.error(news)
        self._told = news
        return not refusal
