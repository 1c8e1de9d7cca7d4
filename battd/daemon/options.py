"""Where the daemon finds things. Standard library only."""

from dataclasses import dataclass
from pathlib import Path

from battd.hardware.laptop.site import Site
from battd.model.address import PackAddress

DEFAULT_CONFIG = Path("/etc/battd/battd.toml")
DEFAULT_STATE_DIR = Path("/var/lib/battd")
DEFAULT_SYSFS = Path("/sys")
UNIT = "battd.service"
PACK_PERMISSION = f"etc/systemd/system/{UNIT}.d/pack.conf"


@dataclass(frozen=True, slots=True)
class Options:
    config: Path | None  # None: the default file, which may be absent
    state_dir: Path
    site: Site
    pack: PackAddress | None = None
    bus_address: str | None = None  # None: the system bus
