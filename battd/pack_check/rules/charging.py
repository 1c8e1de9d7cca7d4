"""Rules for the charge relays and the shunts."""

from collections.abc import Awaitable, Callable

from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.registers import Capability, Control
from battd.pack_check.probe import NotApplicable, Probe, named, require, rule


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
    require(await probe.until(stopped), f"{named(await charging())} went on charging")
    await stop(False)
    require(await probe.until(started), "charging stopped, and did not start again")
    return f"{named(before)} stopped charging, and started again"


@rule("charge-mask", "An empty ChargeMask holds the charge", needs="lease")
async def _charge_mask(probe: Probe) -> str:
    probe.need(Capability.CHARGE_MASK)
    return await _stops_charging(
        probe, lambda stop: probe.write(Control.CHARGE_MASK, 0 if stop else probe.present)
    )


@rule("inhibit", "The charging inhibit bit holds the charge", needs="lease")
async def _inhibit(probe: Probe) -> str:
    return await _stops_charging(probe, probe.inhibit)


@rule("shunts", "ShuntMask holds three bits for each cell", needs="lease")
async def _shunts(probe: Probe) -> str:
    probe.need(Capability.SHUNTS)
    cells = probe.found.cell_count
    for number in probe.found.numbers:
        await probe.lease()
        for level in (1, 2, 3, 0):  # one transistor at a time
            for command, value in reg.shunt_words(number, [level] * cells).items():
                await probe.try_write(command, value)
                word = await probe.read(command)
                seen = f"0x{value:04X} in register 0x{command:02X} read back as 0x{word:04X}"
                require(word == value, seen)
    return f"3 bits for each of {probe.found.cluster_count * cells} cells"


@rule("absent-cell", "A shunt on an absent cell is refused", needs="lease")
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
        await probe.try_write(command, 0)
    return f"cell {cells + 1} refused"
