"""The protocol and the link for each `pack.kind`. A transport's library loads only if used."""

from collections.abc import Mapping
from typing import NamedTuple

from battd.hardware.pack.errors import PortClosed
from battd.hardware.pack.protocols.base import PackProtocol
from battd.hardware.pack.protocols.controller import ControllerProtocol
from battd.hardware.pack.protocols.registers import BATTERY_ADDRESS, MANAGER_ADDRESS, Control, Smart
from battd.hardware.pack.protocols.smart_battery import ManagerProtocol, SmartBatteryProtocol
from battd.hardware.pack.transport.link import Link
from battd.hardware.pack.transport.modbus_link import ModbusLink, Port
from battd.hardware.pack.transport.smbus_link import SmbusAdapter, SmbusLayout, SmbusLink
from battd.model.settings.pack_address import PackAddress, PackKind
from battd.model.settings.sections import PackSettings
from battd.system.worker import ThreadWorker, Worker

_STALLED_AFTER_S = 5


class KindEntry(NamedTuple):
    protocol: type[PackProtocol]
    smbus: SmbusLayout
    speaks_modbus: bool = False


KINDS: Mapping[str, KindEntry] = {
    PackKind.BATTD: KindEntry(
        ControllerProtocol,
        SmbusLayout((MANAGER_ADDRESS, Control.MAGIC_VERSION), is_extended=True),
        speaks_modbus=True,
    ),
    PackKind.SMART_BATTERY: KindEntry(
        SmartBatteryProtocol, SmbusLayout((BATTERY_ADDRESS, Smart.VOLTAGE), has_manager=False)
    ),
    PackKind.MANAGER: KindEntry(ManagerProtocol, SmbusLayout((MANAGER_ADDRESS, Control.SELECTION))),
}


class Links:
    """All the I²C links that one of these makes share one thread, so their jobs never mix."""

    def __init__(self) -> None:
        self._worker: Worker | None = None

    def to(self, address: PackAddress, settings: PackSettings) -> Link:
        if address.transport == "serial":
            return ModbusLink(lambda: _open_serial(address.path, settings), settings)
        self._worker = self._worker or ThreadWorker("i2c", _STALLED_AFTER_S)
        layout = KINDS[settings.kind].smbus
        return SmbusLink(lambda: _open_i2c(address.path, settings), self._worker, layout)


async def _open_serial(path: str, settings: PackSettings) -> Port:
    if not KINDS[settings.kind].speaks_modbus:
        raise PortClosed(f"a pack of kind {settings.kind} speaks only SMBus; give it as i2c:BUS")
    from battd.hardware.pack.transport.serial_port import SerialPort

    return await SerialPort.open(path, settings)


def _open_i2c(path: str, settings: PackSettings) -> SmbusAdapter:
    from battd.hardware.pack.transport.i2c_port import I2cPort

    return I2cPort(path, settings.uses_pec)
