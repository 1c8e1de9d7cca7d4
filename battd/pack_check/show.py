"""One look at a pack. It takes no lease, so it moves nothing."""

from battd.hardware.pack.kinds import KINDS
from battd.hardware.pack.protocols import controller_decode, smart_battery
from battd.hardware.pack.protocols.controller import RELAY_FAULTS, fault_names
from battd.hardware.pack.protocols.registers import Control, Fault
from battd.hardware.pack.transport.link import Link
from battd.model.settings.pack_address import PackKind
from battd.model.settings.sections import PackSettings
from battd.model.status import BatteryStatus, Status
from battd.model.status_builder import describe
from battd.pack_check.connect import worded


def is_of_the_pack(battery: BatteryStatus) -> bool:
    return (
        battery.name == controller_decode.PACK_NAME or battery.mechanism == smart_battery.MECHANISM
    )


async def read_pack(link: Link, settings: PackSettings) -> tuple[Status, tuple[str, ...]]:
    """What the pack reports, and all its faults."""
    try:
        with worded(settings):
            await link.connect()
            reading = await KINDS[settings.kind].protocol(link, settings).sense()
            faults = tuple(problem.text() for problem in reading.problems)
            if settings.kind == PackKind.BATTD:
                # A session passes over these, which are left from an earlier lease.
                word = (await link.fetch(0, [Control.FAULTS]))[Control.FAULTS]
                if names := fault_names(Fault(word) & (RELAY_FAULTS | Fault.LEASE_EXPIRED)):
                    faults += (f"Since its last lease began, the pack has seen {names}.",)
            return describe(reading), faults
    finally:
        await link.close()
