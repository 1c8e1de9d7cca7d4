"""Where a laptop is found. It needs no event loop, so `--restore` and `doctor` start quickly."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from battd.hardware.laptop.controls import discover
from battd.hardware.laptop.supplies import read_supplies
from battd.hardware.laptop.writer import RealSysfsWriter, SysfsWriter
from battd.model.snapshot import Reading


@dataclass(frozen=True, slots=True)
class SystemPaths:
    sysfs: Path = Path("/sys")
    root: Path = Path("/")  # for other tools' files
    access: SysfsWriter = field(default_factory=RealSysfsWriter)


def read_laptop(paths: SystemPaths) -> Reading:
    reading = read_supplies(paths.sysfs)
    described = (discover(paths.sysfs, b.name, paths.access).describe(b) for b in reading.batteries)
    return replace(reading, batteries=tuple(described))
