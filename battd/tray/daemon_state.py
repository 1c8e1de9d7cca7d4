"""What the tray knows of the daemon, kept true by its signals."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn, TypeVar

from battd.bus.client import Client
from battd.model.deadline import Deadline
from battd.model.errors import BattdError, NotAuthorized
from battd.model.history import WeekSlot
from battd.model.schedule import ScheduleStatus
from battd.model.status import Choice, SettingStatus, Status
from battd.tray.text import headline

_Row = TypeVar("_Row")

_FIRST_RETRY_S, _LONGEST_RETRY_S = 1, 64
_NOT_RUNNING = "battd is not running. Start it with: systemctl start battd"


@dataclass(frozen=True, slots=True)
class DaemonState:
    """A list is empty if polkit keeps it from this user, or if the daemon is too old to give it."""

    status: Status | None = None
    absence: str = "Looking for battd…"  # why there is no status
    choices: Sequence[Choice] = ()
    settings: Sequence[SettingStatus] = ()
    deadlines: Sequence[Deadline] = ()
    schedules: Sequence[ScheduleStatus] = ()
    week: Sequence[WeekSlot] = ()

    def offered(self, key: str) -> dict[str, str]:
        """Each value, with why it would be refused; empty if it would not."""
        return {choice.value: choice.refusal for choice in self.choices if choice.key == key}

    @property
    def top_off_refusal(self) -> str:
        return self.offered("top-off").get("", "")


def _plan(status: Status) -> object:
    """When this changes, so may the lists."""
    hardware = [(b.name, b.control) for b in status.batteries], len(status.clusters)
    wishes = status.limit, status.mode, status.policy, status.next_deadline, status.override_until
    return status.state, status.on_ac, hardware, wishes


def _gist(status: Status) -> object:
    """All but the running figures, which are read again when the menu opens."""
    alarms = [cluster.alarm for cluster in status.clusters]
    return _plan(status), headline(status), status.reason, status.alerts, alarms


async def _fetched(rows: Awaitable[list[_Row]], before: Sequence[_Row]) -> Sequence[_Row]:
    try:
        return await rows
    except NotAuthorized:
        return []
    except BattdError:  # such as TooManyRequests, which must not empty the menu
        return before


class DaemonWatcher:
    """Its client is not interactive, so that looking never asks for a password."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.view = DaemonState()
        self._on_change = on_change
        self._wanted = asyncio.Event()
        self._turn = asyncio.Lock()

    def refresh(self) -> None:
        """For what no signal tells of, such as a second deadline."""
        self._wanted.set()

    async def run(self) -> NoReturn:
        retry_s = _FIRST_RETRY_S
        while True:
            try:
                async with Client() as client:
                    refreshing = asyncio.create_task(self._refresh_when_wanted(client))
                    try:
                        async for status in client.watch(parts=False):
                            retry_s = _FIRST_RETRY_S
                            await self._take(client, status)
                    finally:
                        refreshing.cancel()
            except BattdError as error:
                self._publish(DaemonState(absence=f"No word from battd: {error}."))
            # Only with the bus itself down or the daemon hung, when no signal can come.
            self._wanted.clear()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._wanted.wait(), retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    async def _take(self, client: Client, status: Status | None) -> None:
        async with self._turn:
            old = self.view.status
            if status is None:
                self._publish(DaemonState(absence=_NOT_RUNNING))
            elif old is None or _plan(old) != _plan(status):
                self._publish(await self._with_lists(client, status))
            elif _gist(old) != _gist(status):
                self._publish(replace(self.view, status=status))

    async def _refresh_when_wanted(self, client: Client) -> NoReturn:
        while True:
            await self._wanted.wait()
            async with self._turn:
                self._wanted.clear()
                with contextlib.suppress(BattdError):  # the watch hears of it, if it is gone
                    self._publish(await self._with_lists(client, await client.status()))

    async def _with_lists(self, client: Client, status: Status) -> DaemonState:
        old = self.view
        return DaemonState(
            status,
            choices=await _fetched(client.choices(), old.choices),
            settings=await _fetched(client.settings(), old.settings),
            deadlines=await _fetched(client.deadlines(), old.deadlines),
            schedules=await _fetched(client.schedules(), old.schedules),
            week=[slot for slot in await _fetched(client.week(), old.week) if slot.departures],
        )

    def _publish(self, view: DaemonState) -> None:
        if view != self.view:
            self.view = view
            self._on_change()
