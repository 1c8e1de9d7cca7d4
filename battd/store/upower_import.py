"""UPower's record of the machine's batteries.

The format and the states are from UPower's up-history-item.c and up-types.c, and the file names
from up_device_get_id in up-device.c.
"""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from battd.model.history import Sample
from battd.model.snapshot import Battery, Moment
from battd.model.snapshot_checker import without_glitches

_FOLDER, _PREFIX = "var/lib/upower", "history-charge-"
_MOST_FILES = 8
_MOST_BYTES = 500_000  # from the end of each
_LINE = re.compile(rb"^(\d{9,10})\t(\d{1,3}[.,]\d+)\t([a-z-]+)$", re.MULTILINE)
# Any other state says nothing about the charger.
_ON_AC = {b"charging": True, b"fully-charged": True, b"discharging": False, b"empty": False}
_HELD = b"pending-charge"


def read_upower(root: Path, batteries: Sequence[Battery], now: Moment) -> list[Sample]:
    """What cannot be read is passed over, since nobody asked for it."""
    try:
        paths = sorted((root / _FOLDER).glob(f"{_PREFIX}*.dat"))
    except OSError:
        return []
    owned = [path for path in paths if any(_is_of(path, battery) for battery in batteries)]
    # A second battery also waits while the first one carries the machine.
    states = _ON_AC | ({_HELD: True} if len(batteries) == 1 else {})
    lines = sorted(line for path in owned[:_MOST_FILES] for line in _lines(path))
    levels: dict[Path, float] = {}
    samples = []
    for time, percent, state, path in lines:
        if state not in states or percent > 100 or time > now.wall:
            continue
        levels.pop(path, None)
        levels[path] = percent
        present = list(levels.values())[-len(batteries) :]  # not one that has been replaced
        samples.append(Sample.at(time, now.zone, sum(present) / len(present), states[state]))
    return list(without_glitches(samples))


def _is_of(path: Path, battery: Battery) -> bool:
    """A battery's name is model-Wh-serial, and a mouse's or a phone's is vendor-model-serial."""
    name = path.stem.removeprefix(_PREFIX)
    if len(battery.model) > 2:
        model = re.sub(r"""[\\\t"?' /,.]""", "_", battery.model)
        return name == model or name.startswith(f"{model}-")
    size, design_wh = name.partition("-")[0], battery.energy_design_wh
    return size.isdecimal() and design_wh is not None and abs(int(size) - design_wh) < design_wh / 5


def _lines(path: Path) -> Iterator[tuple[int, float, bytes, Path]]:
    try:
        if not path.is_file():
            return
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > _MOST_BYTES:
                file.seek(-_MOST_BYTES, os.SEEK_END)
                file.readline(100)
            data = file.read(_MOST_BYTES)
    except OSError:
        return
    for time, percent, state in _LINE.findall(data):
        yield int(time), float(percent.replace(b",", b".")), state, path
