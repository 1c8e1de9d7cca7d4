"""This machine's devices, as the options and the config name them."""

from collections.abc import Callable

from battd.hardware.device import Applied, Machine
from battd.hardware.laptop.driver import Laptop
from battd.hardware.laptop.sysfs import SystemPaths
from battd.hardware.pack.driver import PackDriver
from battd.hardware.pack.transport.link import Links
from battd.model.intent import Intent
from battd.model.settings.sections import PackSettings
from battd.model.snapshot import Reading
from battd.system.worker import Worker

_NEEDS_NO_RECONNECT = {"overlap", "cell_cutoff", "current_limit"}


class Devices:
    def __init__(self, paths: SystemPaths, worker: Worker, wakeup: Callable[[], None]) -> None:
        self._laptop, self._wakeup = Laptop(paths, worker), wakeup
        self._pack: PackDriver | None = None
        self._links = Links()
        self._line: object = None
        self._machine = Machine([self._laptop])

    async def configure(self, settings: PackSettings) -> None:
        line = {key: value for key, value in settings if key not in _NEEDS_NO_RECONNECT}
        if line != self._line:
            await self.close()
            self._line = line
            if settings.device:
                link = self._links.to(settings.device, settings)
                self._pack = PackDriver(link, settings, self._wakeup)
                self._machine = Machine([self._laptop, self._pack])
                await self._pack.start()
        if self._pack:
            self._pack.set_limits(settings)

    def invalidate(self) -> None:
        self._laptop.invalidate()

    def poll(self, on_change: Callable[[], None]) -> None:
        if self._pack:
            on_change()
        else:
            self._laptop.poll(on_change)

    def expect_nothing_new(self) -> None:
        if self._pack:
            self._laptop.expect_nothing_new()

    async def close(self) -> None:
        pack, self._pack, self._machine = self._pack, None, Machine([self._laptop])
        if pack:
            await pack.close()

    async def sense(self) -> Reading:
        return await self._machine.sense()

    async def apply(self, intent: Intent) -> Applied:
        return await self._machine.apply(intent)
