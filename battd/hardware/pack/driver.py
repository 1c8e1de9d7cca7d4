"""A pack as a Device: keeps a session going, and reconnects without holding up the loop."""

import asyncio
import contextlib
from collections.abc import Callable

from battd.hardware.device import Applied
from battd.hardware.pack.errors import PackError
from battd.hardware.pack.protocols.controller import ControllerProtocol
from battd.hardware.pack.protocols.smart_battery import SmartBatteryProtocol
from battd.hardware.pack.transport.modbus_link import Link
from battd.model.intent import Intent
from battd.model.reason import Reason
from battd.model.settings.pack_address import PackKind
from battd.model.settings.sections import PackSettings
from battd.model.snapshot import Reading

_FIRST_RETRY_S, _SLOWEST_RETRY_S = 0.25, 5
_START_UP_WAIT_S = 1.5
_LONGEST_EXCHANGE_S = 6  # on a line this bad, the lease is better left to lapse


def open_session(link: Link, settings: PackSettings) -> ControllerProtocol | SmartBatteryProtocol:
    return (ControllerProtocol if settings.kind == PackKind.BATTD else SmartBatteryProtocol)(
        link, settings
    )


class PackDriver:
    def __init__(self, link: Link, settings: PackSettings, wakeup: Callable[[], None]) -> None:
        self._link, self._settings, self._wakeup = link, settings, wakeup
        self._session: ControllerProtocol | SmartBatteryProtocol | None = None
        self._connecting: asyncio.Task[None] | None = None
        self._tried = asyncio.Event()
        self._cause = ""
        self._retry_s = 0.0

    async def start(self) -> None:
        """Waits a moment, so that a healthy pack is in the very first reading."""
        self._connecting = asyncio.create_task(self._connect())
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._tried.wait(), _START_UP_WAIT_S)

    async def close(self) -> None:
        if self._connecting:
            self._connecting.cancel()
            await asyncio.wait([self._connecting])
        if self._session:
            with contextlib.suppress(PackError, TimeoutError):  # the lease runs out by itself
                await asyncio.wait_for(self._session.release(), _LONGEST_EXCHANGE_S)
        self._session = None
        await self._link.close()

    def set_limits(self, settings: PackSettings) -> None:
        self._settings = settings
        if self._session:
            self._session.settings = settings

    def invalidate(self) -> None:
        pass  # every pass reads all of the controller's registers

    def poll(self, on_change: Callable[[], None]) -> None:
        on_change()

    def expect_nothing_new(self) -> None:
        pass

    async def sense(self) -> Reading:
        if self._session:
            try:
                async with asyncio.timeout(_LONGEST_EXCHANGE_S):
                    return await self._session.sense()
            except (PackError, TimeoutError) as error:
                self._lose(error)
        if self._connecting and self._connecting.done() and not self._session:
            self._connecting.result()  # a bug there must not pass for a lost link
        device = str(self._settings.device)
        problem = Reason("pack-awaited", device=device)
        if self._cause:
            problem = Reason("pack-link-lost", device=device, error=self._cause)
        return Reading(problems=(problem,), complete=False)

    async def apply(self, intent: Intent) -> Applied:
        if not self._session:
            return Applied()
        try:
            async with asyncio.timeout(_LONGEST_EXCHANGE_S):
                applied = await self._session.apply(intent)
        except (PackError, TimeoutError) as error:
            self._lose(error)
            return Applied(changed=True)
        self._retry_s = 0
        return applied

    def _lose(self, error: Exception) -> None:
        self._session, self._cause = None, str(error) or "it answers too slowly"
        self._connecting = asyncio.create_task(self._connect())

    async def _connect(self) -> None:
        while not self._session:
            await asyncio.sleep(self._retry_s)
            self._retry_s = min(max(2 * self._retry_s, _FIRST_RETRY_S), _SLOWEST_RETRY_S)
            before = self._cause
            try:
                await self._link.connect()
                self._session = open_session(self._link, self._settings)
            except PackError as error:
                self._cause = str(error)
            self._tried.set()
            if self._session or self._cause != before:
                self._wakeup()
