"""`battd --restore`: leaves the hardware safe with no daemon.

It must work when all else is broken, so it needs no bus, database, config or third-party import.
"""

import contextlib
import struct
import time
from pathlib import Path

from battd.daemon.options import Options
from battd.hardware.laptop.driver import battery_folder
from battd.hardware.laptop.supplies import read_supplies
from battd.hardware.laptop.thresholds import Thresholds, end_overrides
from battd.hardware.pack.last_word import Line, give_up_lease
from battd.model.address import Address
from battd.model.errors import InvalidValue
from battd.store.note import Note, read_note


def restore(options: Options) -> list[str]:
    """Returns what could not be done. One failure never stops the rest."""
    note = read_note(options.state_dir) or Note(engaged=False)
    failures = restore_laptop(options.sysfs, note, time.time())
    line = {key: value for key, value in note.pack.items() if key in Line.__slots__}
    # Whatever goes wrong here, the lease runs out by itself.
    with contextlib.suppress(InvalidValue, TypeError, ValueError, struct.error):
        address = options.pack or Address().parse(note.pack.get("device"))
        give_up_lease(address.path, Line(**line))
    return failures


def restore_laptop(sysfs: Path, note: Note, now: float) -> list[str]:
    # With no daemon to open the limit in time, a pending deadline needs it open now.
    levels = (100, 99) if now < note.open_until else (note.stop_at, note.start_below)
    failures = []
    for battery in read_supplies(sysfs).batteries:
        folder = battery_folder(sysfs, battery.name)
        try:
            end_overrides(folder)
        except OSError as error:
            failures.append(f"{error.filename}: {error.strerror}")
        try:
            if note.engaged and (thresholds := Thresholds.of(folder)):
                thresholds.write(*levels)
        except OSError as error:
            failures.append(f"{error.filename}: {error.strerror}")
    return failures
