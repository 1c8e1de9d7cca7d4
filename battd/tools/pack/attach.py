"""Finds the pack that a command names, and words the failures of its link."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from battd.daemon.options import DEFAULT_CONFIG
from battd.hardware.pack.errors import PackError
from battd.hardware.pack.link import Link
from battd.hardware.pack.links import Links
from battd.model.address import PackAddress
from battd.model.errors import InvalidValue, Unavailable
from battd.model.layers import Layers, Source
from battd.model.pack_settings import PackSettings
from battd.store.config import load_config


def pack_settings(config: Path | None, device: PackAddress | None) -> PackSettings:
    """As battd would have them, given the same options."""
    from_file = load_config(config or DEFAULT_CONFIG, required=config is not None)
    given = {"pack.device": device} if device else {}
    return Layers({Source.CONFIG: from_file, Source.COMMAND_LINE: given}).settings.pack


def link_to(settings: PackSettings) -> Link:
    if settings.device is None:
        raise InvalidValue("no pack is configured; give --pack serial:PATH or --pack i2c:BUS")
    return Links().to(settings.device, settings)


def same_device(one: PackAddress, other: PackAddress) -> bool:
    return os.path.realpath(one.path) == os.path.realpath(other.path)


@contextlib.contextmanager
def worded(settings: PackSettings) -> Iterator[None]:
    try:
        yield
    except PackError as error:
        raise Unavailable(f"{settings.device}: {error}") from None
