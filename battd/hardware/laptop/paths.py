"""Where a laptop is found. It needs no event loop, so `--restore` and `doctor` start quickly."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from battd.hardware.laptop.controls import discover
from battd.hardware.laptop.supplies import read_supplies
from battd.hardware.laptop.writer import Access, RealAccess
from battd.model.snapshot import Reading


@dataclass(frozen=True, slots=True)
class Site:
    sysfs: Path = Path("/sys")
    root: Path = Path("/")  # for other tools' files
    access: Access = field(default_factory=RealAccess)


def read_laptop(site: Site) -> Reading:
    reading = read_supplies(site.sysfs)
    described = (discover(site.sysfs, b.name, site.access).describe(b) for b in reading.batteries)
    return replace(reading, batteries=tuple(described))
