"""One look at a pack. It takes no lease, so it moves nothing."""

from battd.hardware.pack import sample, stock
from battd.hardware.pack.driver import open_session
from battd.hardware.pack.link import Link
from battd.hardware.pack.registers import Control, Fault
from battd.hardware.pack.session import RELAY_FAULTS, fault_names
from battd.model.describe import describe
from battd.model.pack_settings import PackKind, PackSettings
from battd.model.status import BatteryStatus, Status
from battd.tools.pack.attach import worded


def is_of_the_pack(battery: BatteryStatus) -> bool:
    return battery.name == sample.PACK_NAME or battery.mechanism == stock.MECHANISM


async def read_pack(link: Link, settings: PackSettings) -> tuple[Status, tuple[str, ...]]:
    """What the pack reports, and all its faults."""
    try:
        with worded(settings):
            await link.connect()
            reading = await open_session(link, settings).sense()
            faults = reading.problems
            if settings.kind == PackKind.BATTD:
                # A session passes over these, which are left from an earlier lease.
                word = (await link.fetch(0, [Control.FAULTS]))[Control.FAULTS]
                if names := fault_names(Fault(word) & (RELAY_FAULTS | Fault.LEASE_EXPIRED)):
                    faults += (f"Since its last lease began, the pack has seen {names}.",)
            return describe(reading), faults
    finally:
        await link.close()
