"""Rules for the charge relays and the shunts."""

import contextlib
from collections.abc import Awaitable, Callable

from battd.hardware.pack.errors import Refused
from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.registers import Capability, Control
from battd.pack_check.probe import SWITCH_S, Probe, named
from battd.pack_check.rule import NotApplicable, Rule, require


async def _stops_charging(probe: Probe, stop: Callable[[bool], Awaitable[None]]) -> str:
    async def charging() -> int:
        return await probe.read(Control.RELAY_FEEDBACK) >> 4 & 0xF

    async def started() -> bool:
        return bool(await charging())

    async def stopped() -> bool:
        return not await charging()

    await probe.lease()
    if probe.has(Capability.CHARGE_MASK):
        await probe.write(Control.CHARGE_MASK, probe.present)
    if not await probe.until(started, 1):
        raise NotApplicable("nothing is charging; run it with the pack below full")
    before = await charging()
    await stop(True)
    require(await probe.until(stopped, SWITCH_S), f"{named(await charging())} went on charging")
    await stop(False)
    require(await probe.until(started, SWITCH_S), "charging stopped, and did not start again")
    return f"{named(before)} stopped charging, and started again"


async def _charge_mask(probe: Probe) -> str:
    probe.need(Capability.CHARGE_MASK)
    return await _stops_charging(
        probe, lambda stop: probe.write(Control.CHARGE_MASK, 0 if stop else probe.present)
    )


async def _inhibit(probe: Probe) -> str:
    return await _stops_charging(probe, probe.inhibit)


async def _shunts(probe: Probe) -> str:
    probe.need(Capability.SHUNTS)
    cells = probe.found.cell_count
    for number in probe.found.numbers:
        await probe.lease()
        for level in (1, 2, 3, 0):  # one transistor at a time
            for command, value in reg.shunt_words(number, [level] * cells).items():
                with contextlib.suppress(Refused):
                    await probe.write(command, value)
                word = await probe.read(command)
                seen = f"0x{value:04X} in register 0x{command:02X} read back as 0x{word:04X}"
                require(word == value, seen)
    return f"3 bits for each of {probe.found.cluster_count * cells} cells"


async def _absent_cell(probe: Probe) -> str:
    probe.need(Capability.SHUNTS)
    cells = probe.found.cell_count
    if cells == 12:
        raise NotApplicable("a cluster has all 12 cells")
    command, value = max(reg.shunt_words(1, [0] * cells + [1]).items())
    await probe.lease()
    try:
        await probe.must_refuse(command, value, f"a shunt on cell {cells + 1}")
    finally:
        with contextlib.suppress(Refused):
            await probe.write(command, 0)
    return f"cell {cells + 1} refused"


_LEASE = ("lease",)
RULES = (
    Rule("charge-mask", "An empty ChargeMask holds the charge", _charge_mask, _LEASE),
    Rule("inhibit", "The charging inhibit bit holds the charge", _inhibit, _LEASE),
    Rule("shunts", "ShuntMask holds three bits for each cell", _shunts, _LEASE),
    Rule("absent-cell", "A shunt on an absent cell is refused", _absent_cell, _LEASE),
)
