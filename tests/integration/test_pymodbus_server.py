"""battd's Modbus client against somebody else's server."""

import asyncio
import contextlib
import os
import tty

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from battd.hardware.pack.errors import ForeignDevice, Refused
from battd.hardware.pack.transport.modbus_link import ModbusLink
from battd.hardware.pack.transport.serial_port import SerialPort
from battd.model.settings.sections import PackSettings

UNIT = 7
CELLS = [3700 + number for number in range(12)]


@contextlib.asynccontextmanager
async def link_to_pymodbus(magic):
    """The server frames RTU on a local socket, whose bytes are relayed to and from a pty."""
    blocks = {0x40: [magic, *[0] * 15], 0x109: [11100, 0xFC18], 0x280: CELLS}
    data = [SimData(at, values=words, datatype=DataType.REGISTERS) for at, words in blocks.items()]
    server = ModbusTcpServer(SimDevice(UNIT, data), framer=FramerType.RTU, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    reader, writer = await asyncio.open_connection(*server.transport.sockets[0].getsockname())
    master, slave = os.openpty()
    tty.setraw(slave)

    async def relay_replies():
        while reply := await reader.read(256):
            os.write(master, reply)

    loop, replies = asyncio.get_running_loop(), asyncio.create_task(relay_replies())
    loop.add_reader(master, lambda: writer.write(os.read(master, 256)))
    line = PackSettings(unit=UNIT, timeout=1)
    link = ModbusLink(lambda: SerialPort.open(os.ttyname(slave), line), line)
    try:
        yield link, server
    finally:
        await link.close()
        loop.remove_reader(master)
        replies.cancel()
        writer.close()
        await server.shutdown()
        os.close(master)
        os.close(slave)


async def test_reads_and_writes():
    async with link_to_pymodbus(0xBA71) as (link, server):
        await link.connect()
        assert list(await link.read(1, 0x09, 2)) == [11100, 0xFC18]
        assert list(await link.read(2, 0x80, 12)) == CELLS
        await link.write(0x48, 0x0A0D)  # bytes that a terminal would translate
        assert await server.async_getValues(UNIT, 3, 0x48, 1) == [0x0A0D]


async def test_an_exception_reply_is_a_refusal_and_the_link_goes_on():
    async with link_to_pymodbus(0xBA71) as (link, _):
        await link.connect()
        with pytest.raises(Refused, match="an absent register"):
            await link.read(4, 0x09, 1)
        assert list(await link.read(1, 0x09, 1)) == [11100]


async def test_another_device_is_not_written_to():
    async with link_to_pymodbus(0x0042) as (link, server):
        with pytest.raises(ForeignDevice, match="0x0042"):
            await link.connect()
        assert await server.async_getValues(UNIT, 3, 0x41, 15) == [0] * 15
