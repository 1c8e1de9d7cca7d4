"""Finds the pack that a command names, and reads it."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from battd.bus.client import Client
from battd.hardware.pack.errors import PackError
from battd.hardware.pack.kinds import KINDS, Links
from battd.hardware.pack.protocols import controller_decode, smart_battery
from battd.hardware.pack.protocols.controller import RELAY_FAULTS, fault_names
from battd.hardware.pack.protocols.registers import Control, Fault
from battd.hardware.pack.transport.link import Link
from battd.model.errors import InvalidValue, Unavailable
from battd.model.settings.pack_address import Address, PackKind
from battd.model.settings.sections import PackSettings
from battd.model.status import BatteryStatus, Status
from battd.model.status_builder import describe
from battd.store.config import load_layers


def pack_settings(config: Path | None, device: str | None) -> PackSettings:
    """The settings that battd would have, given the same --config and --pack."""
    try:
        address = None if device is None else Address().parse(device)
    except InvalidValue as error:
        raise InvalidValue(f"--pack: {error}") from None
    return load_layers(config, address).settings.pack


async def find_pack(config: Path | None, device: str | None) -> tuple[PackSettings, Status | None]:
    """The pack that is meant, and battd's status if battd holds that pack."""
    held, status = "none", None
    with contextlib.suppress(Unavailable):
        async with Client() as client:
            status = await client.status()  # first: unlike the next call, it starts no daemon
            held = next(s.value for s in await client.settings() if s.key == "pack.device")
    if held == "none":
        return pack_settings(config, device), None
    settings = pack_settings(config, held if device is None and not config else device)
    held_path = os.path.realpath(Address().parse(held).path)
    is_held = settings.device and os.path.realpath(settings.device.path) == held_path
    return settings, status if is_held else None


def link_to(settings: PackSettings) -> Link:
    if settings.device is None:
        raise InvalidValue("no pack is configured; give --pack serial:PATH or --pack i2c:BUS")
    return Links().to(settings.device, settings)


@contextlib.contextmanager
def naming_the_device(settings: PackSettings) -> Iterator[None]:
    """Turns a failure of the link into an error for the user."""
    try:
        yield
    except PackError as error:
        raise Unavailable(f"{settings.device}: {error}") from None


def is_of_the_pack(battery: BatteryStatus) -> bool:
    return (
        battery.name == controller_decode.PACK_NAME or battery.mechanism == smart_battery.MECHANISM
    )


async def read_pack(settings: PackSettings) -> Status:
    """Takes no lease, so it switches nothing."""
    link = link_to(settings)
    try:
        with naming_the_device(settings):
            await link.connect()
            status = describe(await KINDS[settings.kind].protocol(link, settings).sense())
            if settings.kind == PackKind.BATTD:
                # The driver ignores these faults, which are left from an earlier lease.
                word = (await link.fetch(0, [Control.FAULTS]))[Control.FAULTS]
                if names := fault_names(Fault(word) & (RELAY_FAULTS | Fault.LEASE_EXPIRED)):
                    fault = f"Since its last lease began, the pack has seen {names}."
                    return replace(status, problems=(*status.problems, fault))
            return status
    finally:
        await link.close()
