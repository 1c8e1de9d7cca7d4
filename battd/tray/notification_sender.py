"""Sends each notification once, and takes it back when it is no longer true."""

import asyncio
from collections.abc import Callable
from typing import NoReturn

from battd.model.alert import AlertKind
from battd.model.status import Status
from battd.system.clock import Clock
from battd.tray.daemon_state import DaemonState
from battd.tray.desktop.notifications import Button, Notice, Notifier, Urgency
from battd.tray.icon import LOGO, PROBLEM_LOGO
from battd.tray.notifications import HOLDING, KINDS, Notification, news_in, still_told
from battd.tray.state_file import SentNotification, TrayStateFile


class NotificationSender:
    """It has a task of its own, so that a slow notification server never stalls the menu."""

    def __init__(
        self,
        notifier: Notifier,
        memory: TrayStateFile,
        clock: Clock,
        charge_now: Callable[[], None],
    ) -> None:
        self._notifier, self._memory, self._clock = notifier, memory, clock
        self._charge_now = Button("charge-now", "Charge now", charge_now)
        self._view = DaemonState()
        self._changed = asyncio.Event()

    def consider(self, view: DaemonState) -> None:
        self._view = view
        self._changed.set()

    async def run(self) -> NoReturn:
        while True:
            await self._changed.wait()
            self._changed.clear()
            # With no daemon nothing is over: it is only unknown.
            if status := self._view.status:
                await self._tell(self._view, status)

    async def _tell(self, view: DaemonState, status: Status) -> None:
        now = self._clock.now()
        current = list(news_in(view, now))
        self._memory.try_change(told=still_told(self._memory.read().told, current, status, now))
        for kind in KINDS:
            memory = self._memory.read()
            items = [news for news in current if news.kind == kind and kind not in memory.muted]
            fresh = [news for news in items if news.key not in memory.told]
            if not items:
                await self._notifier.withdraw(kind)
            elif fresh and await self._notifier.show(kind, self._notice(fresh[0], view)):
                told = {news.key: SentNotification(status.percent) for news in fresh}
                self._memory.try_change(told={**self._memory.read().told, **told})

    def _notice(self, news: Notification, view: DaemonState) -> Notice:
        urgency = Urgency.CRITICAL if news.kind == AlertKind.PACK_LOW else Urgency.NORMAL
        can_charge = news.kind == HOLDING and not view.top_off_refusal
        text = news.text.replace("`", "")
        logo = LOGO if news.kind == HOLDING else PROBLEM_LOGO
        return Notice(KINDS[news.kind].title, text, logo, urgency, [self._charge_now] * can_charge)
