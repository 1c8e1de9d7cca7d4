"""Rules for reading and writing registers, and for each bus."""

import contextlib

from battd.hardware.pack.errors import Refused
from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.registers import Control
from battd.hardware.pack.transport import modbus
from battd.hardware.pack.transport.modbus_link import ModbusLink
from battd.pack_check.probe import NotApplicable, Probe, named, require, rule

_UNLISTED = 0x50
_READ_INPUT_REGISTERS = 0x04  # harmless, should the controller know it after all


@rule("echo", "Echo holds any value")
async def _echo(probe: Probe) -> str:
    values = (0xA55A, 0x5AA5, 0xFFFF, 0)
    for value in values:
        with contextlib.suppress(Refused):
            await probe.link.write(Control.ECHO, value)
        word = await probe.read(Control.ECHO)
        require(word == value, f"0x{value:04X} read back as 0x{word:04X}")
    return f"{len(values)} values read back"


@rule("read-only", "A write to a read-only register changes nothing")
async def _read_only(probe: Probe) -> str:
    cutoff = await probe.read(Control.CELL_CUTOFF)
    try:
        await probe.must_refuse(Control.CELL_CUTOFF, cutoff + 1, "a CellCutoff 1 mV higher")
    finally:
        with contextlib.suppress(Refused):
            await probe.link.write(Control.CELL_CUTOFF, cutoff)
    return "a write to CellCutoff was refused"


def _modbus(probe: Probe) -> ModbusLink:
    if not isinstance(probe.link, ModbusLink):
        raise NotApplicable("the pack is on SMBus")
    return probe.link


@rule("modbus-unlisted", "Unlisted commands read 0xFFFF")
async def _unlisted(probe: Probe) -> str:
    words = await _modbus(probe).read(0, Control.JOIN_GAP, 2)
    require(words[1] == reg.UNKNOWN, f"command 0x{_UNLISTED:02X} reads 0x{words[1]:04X}")
    return f"command 0x{_UNLISTED:02X} does"


@rule("modbus-exceptions", "Each refusal has its exception code", needs="read-only")
async def _exceptions(probe: Probe) -> str:
    link = _modbus(probe)
    unit, absent = link.unit, probe.found.cluster_count + 1
    cutoff = probe.found.words[Control.CELL_CUTOFF]
    cases = {
        "function 04": (modbus.any_request(unit, _READ_INPUT_REGISTERS, 0, Control.ECHO, 1), 1),
        f"a read of page {absent}": (modbus.read_request(unit, absent, 0x09, 1), 2),
        "a write to CellCutoff": (modbus.write_request(unit, Control.CELL_CUTOFF, cutoff), 2),
        "a Heartbeat with no lease": (modbus.write_request(unit, Control.HEARTBEAT, 1), 3),
    }
    for what, (request, code) in cases.items():
        reply = await link.try_once(request) or await link.try_once(request)
        got = f"exception {reply.exception:02}" if reply and reply.exception else "no exception"
        require(reply and reply.exception == code, f"{what} got {got}; it needs {code:02}")
    return "01, 02 and 03 each came as they should"


@rule("modbus-crc", "A request with a wrong CRC gets no reply")
async def _crc(probe: Probe) -> str:
    link = _modbus(probe)
    request = modbus.read_request(link.unit, 0, Control.MAGIC_VERSION, 1)
    reply = await link.try_once(request[:-1] + bytes([request[-1] ^ 0xFF]))
    require(reply is None, "it answered a read whose CRC was wrong")
    await probe.read(Control.MAGIC_VERSION)
    return "no reply, and the next request was served"


@rule("smbus-select", "The select bits take exactly one cluster that is present")
async def _select(probe: Probe) -> str:
    if isinstance(probe.link, ModbusLink):
        raise NotApplicable("the pack is on Modbus")
    for number in probe.found.numbers:
        await probe.link.write(Control.SELECTION, 1 << (11 + number))
    await probe.must_refuse(Control.SELECTION, 0x3000, "a selection of two clusters")
    if absent := ~probe.present & 0xF:
        await probe.must_refuse(Control.SELECTION, (absent & -absent) << 12, "an absent cluster")
    return f"{named(probe.present)} selected in turn"
