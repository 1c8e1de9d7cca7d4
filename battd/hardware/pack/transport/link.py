"""Chooses the link for a configured pack. A transport's library is loaded only when it is used."""

from battd.hardware.pack.errors import PortClosed
from battd.hardware.pack.transport.modbus_link import Link, ModbusLink, Port
from battd.hardware.pack.transport.smbus_link import SmbusAdapter, SmbusLink
from battd.model.settings.pack_address import PackAddress, PackKind
from battd.model.settings.sections import PackSettings
from battd.system.worker import ThreadWorker, Worker

_STALLED_AFTER_S = 5


class Links:
    """All the I²C links that one of these makes share one thread, so their jobs never mix."""

    def __init__(self) -> None:
        self._worker: Worker | None = None

    def to(self, address: PackAddress, settings: PackSettings) -> Link:
        if address.transport == "serial":
            return ModbusLink(lambda: _open_serial(address.path, settings), settings)
        self._worker = self._worker or ThreadWorker("i2c", _STALLED_AFTER_S)
        return SmbusLink(lambda: _open_i2c(address.path, settings), self._worker, settings.kind)


async def _open_serial(path: str, settings: PackSettings) -> Port:
    if settings.kind != PackKind.BATTD:
        raise PortClosed(f"a pack of kind {settings.kind} speaks only SMBus; give it as i2c:BUS")
    from battd.hardware.pack.transport.serial_port import SerialPort

    return await SerialPort.open(path, settings)


def _open_i2c(path: str, settings: PackSettings) -> SmbusAdapter:
    from battd.hardware.pack.transport.i2c_port import I2cPort

    return I2cPort(path, settings.uses_pec)
