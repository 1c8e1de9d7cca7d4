"""The machine's status with no daemon."""

from pathlib import Path

from battd.hardware.laptop.driver import read_laptop
from battd.model.describe import describe
from battd.model.errors import InvalidValue
from battd.model.status import Status


def read_status(sysfs: Path) -> Status:
    if not sysfs.is_dir():
        raise InvalidValue(f"{sysfs} is not a directory; --sysfs stands for /sys")
    return describe(read_laptop(sysfs))
