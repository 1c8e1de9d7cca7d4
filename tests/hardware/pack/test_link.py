"""The Modbus link, against a controller whose replies come late, or never."""

import asyncio
import contextlib
import random

import pytest

from battd.hardware.pack.errors import ForeignDevice, LinkDown, Refused
from battd.hardware.pack.transport.modbus_link import ModbusLink
from battd.model.settings.sections import PackSettings
from battd.sim.pack.physics.pack import SimPack
from testbed.virtual import Wire, virtual

CONSTANTS = {0x40: 0xBA71, 0x42: 0x0203, 0x4D: 3000, 0x4E: 15000}


async def connected():
    wire = Wire(SimPack())
    link = ModbusLink(wire.open, PackSettings())
    await link.connect()
    return wire, link


async def wrong_values(wire, link):
    rng, wrong = random.Random(1), 0
    wire.pack.set_fault("late")
    for _ in range(1000):
        wire.server.late_by_s = rng.uniform(0.3, 0.9)
        command = rng.choice(list(CONSTANTS))
        wrong += list(await link.read(0, command, 1)) != [CONSTANTS[command]]
    return wrong


@virtual
async def test_a_late_reply_is_never_taken_for_the_next_answer():
    assert await wrong_values(*await connected()) == 0


@virtual
async def test_without_the_echo_it_would_be(monkeypatch):
    wire, link = await connected()
    monkeypatch.setattr(link, "_resynchronise", lambda: asyncio.sleep(0))
    original = wire.take

    # A real line delivers queued replies one by one, not in a lump.
    def one_frame():
        data = original()
        wire._inbox = data[7:]
        return data[:7]

    monkeypatch.setattr(wire, "take", one_frame)
    assert await wrong_values(wire, link) > 0


@virtual
async def test_a_cancelled_read_puts_the_link_out_of_step():
    wire, link = await connected()
    wire.server.late_by_s = 0.2
    wire.pack.set_fault("late")
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(link.read(0, 0x4D, 1), 0.1)
    assert list(await link.read(0, 0x4E, 1)) == [15000]


@virtual
async def test_a_write_whose_reply_is_lost_is_read_back_not_repeated(monkeypatch):
    wire, link = await connected()
    writes, write = [], wire.pack.write
    monkeypatch.setattr(wire.pack, "write", lambda *args: (writes.append(args), write(*args)))
    wire.pack.set_fault("lost")
    await link.write(0x4A, 10)
    assert writes.count((0, 0x4A, 10)) == 1
    assert wire.pack.state()["lease"] == 10


@virtual
async def test_a_refusal_is_not_a_lost_link():
    _, link = await connected()
    with pytest.raises(Refused, match="writing 1 to 0x48"):
        await link.write(0x48, 1)
    assert list(await link.read(0, 0x40, 1)) == [0xBA71]


@pytest.mark.parametrize(
    ("fault", "error", "cause"),
    [
        ("silent", LinkDown, "does not answer"),
        ("garbled", LinkDown, "garbled"),
        ("foreign", ForeignDevice, "0x1234"),
    ],
)
@virtual
async def test_each_bad_device_is_named_and_never_written_to(fault, error, cause):
    wire = Wire(SimPack())
    wire.pack.set_fault(fault)
    with pytest.raises(error, match=cause):
        await ModbusLink(wire.open, PackSettings()).connect()
    assert wire.server.foreign_writes == 0


@virtual
async def test_an_adapter_that_echoes_is_named(monkeypatch):
    wire = Wire(SimPack())
    monkeypatch.setattr(wire.server, "receive", lambda data=b"": data)
    with pytest.raises(LinkDown, match="echoes"):
        await ModbusLink(wire.open, PackSettings()).connect()


@virtual
async def test_a_slow_board_is_not_reset_again_by_reopening_its_port():
    wire = Wire(SimPack())
    wire.server.reboot(8)
    link = ModbusLink(wire.open, PackSettings())
    with pytest.raises(LinkDown):
        await link.connect()
    await asyncio.sleep(5)
    await link.connect()
    assert wire.opened == 1
