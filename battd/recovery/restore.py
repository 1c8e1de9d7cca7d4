"""`battd --restore`: leaves the hardware safe with no daemon.

It must work when all else is broken, so it needs no bus, database, config or third-party import.
"""

import contextlib
import struct
import time
from dataclasses import replace

from battd.hardware.laptop.controls import discover
from battd.hardware.laptop.paths import SystemPaths
from battd.hardware.laptop.supplies import read_supplies, system_supplies
from battd.model.capabilities import Action, Capabilities, Thresholds
from battd.model.errors import InvalidValue
from battd.model.settings.pack_address import Address
from battd.recovery.options import Options
from battd.recovery.release_lease import LineSettings, give_up_lease
from battd.recovery.restore_file import RestoreState, read_restore_state


def restore(options: Options) -> list[str]:
    """Returns what could not be done. One failure never stops the rest."""
    note = read_restore_state(options.state_dir) or RestoreState(engaged=False)
    failures = restore_laptop(options.paths, note, time.time())
    release_pack(options, note)
    return failures


def release_pack(options: Options, note: RestoreState) -> None:
    line = {key: value for key, value in note.pack.items() if key in LineSettings.__slots__}
    # Whatever goes wrong here, the lease runs out by itself.
    with contextlib.suppress(InvalidValue, TypeError, ValueError, struct.error):
        address = options.pack or Address().parse(note.pack.get("device"))
        give_up_lease(address.path, LineSettings(**line))


def restore_laptop(paths: SystemPaths, note: RestoreState, now: float) -> list[str]:
    failures = []
    # First, since reading a gauge may stall; and in every bay, since one may only seem empty.
    ended = end_overrides(paths)
    reading = read_supplies(paths.sysfs)
    for battery in reading.batteries:
        controls = discover(paths.sysfs, battery.name, paths.access)
        # A forced discharge can hide the adapter, so it counts as a sign of one.
        on_ac = reading.on_ac or Action.FORCE_DISCHARGE in ended
        level = battery.percent if on_ac else None
        name = "" if controls.capabilities.shared else battery.name
        able = controls.capabilities
        able = replace(able, mode_may_reach=note.mode_level or able.mode_may_reach)
        levels = _unattended(able, *note.levels(name, now), level)
        try:
            controls.write(levels if note.engaged else None, Action.AUTO)
        except OSError as error:
            failures.append(f"{error.filename}: {error.strerror}")
    return failures


def end_overrides(paths: SystemPaths) -> set[Action]:
    """Returns what was in force. What fails here is tried again, and reported, with the limit."""
    found: set[Action] = set()
    for name in system_supplies(paths.sysfs):
        controls = discover(paths.sysfs, name, paths.access)
        if (action := controls.read_action()) is not Action.AUTO:
            found.add(action)
            with contextlib.suppress(OSError):
                controls.write(None, Action.AUTO)
    return found


def _unattended(
    able: Capabilities, stop_at: int, start_below: int, level_on_ac: float | None
) -> Thresholds:
    """The nearest that the firmware can hold by itself, without draining the battery."""
    limit = able.limit_from(stop_at)
    if able.toggles and stop_at <= able.mode_may_reach:
        limit = able.limits[0]
    if able.drains and level_on_ac and level_on_ac > limit + 1:
        limit = able.limit_from(round(level_on_ac))
    return Thresholds(limit, able.start_for(limit, start_below))
