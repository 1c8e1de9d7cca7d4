"""A later battd: new words, other people's text in its prose, and none of the methods."""

import asyncio
import os
import sys

import battd.bus.transport.dbus_next_fixes  # noqa: F401  (lets dbus-next load on Python 3.15)

# isort: split
from dbus_next import PropertyAccess
from dbus_next.aio import MessageBus
from dbus_next.service import ServiceInterface, dbus_property

TEXT = sys.argv[1]
read_only = dbus_property(PropertyAccess.READ)


class Root(ServiceInterface):
    @read_only
    def State(self) -> "s":  # noqa: F821
        return "sun-bathing"

    @read_only
    def ChargeMode(self) -> "s":  # noqa: F821
        return "solar"

    @read_only
    def Percentage(self) -> "d":  # noqa: F821
        return 55.0

    @read_only
    def Reason(self) -> "s":  # noqa: F821
        return TEXT

    @read_only
    def Alerts(self) -> "a(ss)":  # noqa: F821
        return [["eclipse", "The sun is gone."], ["rival-tool", TEXT]]


async def main():
    bus = await MessageBus(os.environ["DBUS_SYSTEM_BUS_ADDRESS"]).connect()
    bus.export("/org/battd/Battd1", Root("org.battd.Battd1"))
    await bus.request_name("org.battd.Battd1")
    await bus.wait_for_disconnect()


asyncio.run(main())
