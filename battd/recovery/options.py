"""Where the daemon finds things. Standard library only."""

from dataclasses import dataclass
from pathlib import Path

from battd.hardware.laptop.sysfs import SystemPaths
from battd.model.settings.pack_address import PackAddress


@dataclass(frozen=True, slots=True)
class Options:
    config: Path | None  # None: the default file, which may be absent
    state_dir: Path
    paths: SystemPaths
    pack: PackAddress | None = None
    bus_address: str | None = None  # None: the system bus
