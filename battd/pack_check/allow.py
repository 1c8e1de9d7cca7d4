"""Lets the sandboxed service open a pack's device."""

import os
import re
import stat
import subprocess
from pathlib import Path

from battd.model.errors import BattdError, InvalidValue, NotAuthorized
from battd.model.settings.pack_address import PackAddress
from battd.system.paths import PACK_PERMISSION, UNIT

_I2C_MAJOR = 89  # its minor is the bus's number
# An adapter that is plugged in again may get another number, so its whole kind is allowed.
_USB_MODULES = {"ttyUSB": "usbserial", "ttyACM": "cdc_acm"}


def permission_for(device: PackAddress) -> str:
    """A drop-in for the unit. It holds at boot too, when the device may not be there yet."""
    rule, module = _rule(device)
    loader = f"modprobe@{module}.service"
    unit = f"[Unit]\nWants={loader}\nAfter={loader}\n\n" if module else ""
    return f"# Written by `battctl pack allow`.\n{unit}[Service]\nDeviceAllow={rule} rw\n"


def _rule(device: PackAddress) -> tuple[str, str]:
    if device.transport == "i2c":
        return f"/dev/char/{_I2C_MAJOR}:{device.path.rpartition('-')[2]}", "i2c_dev"
    node = os.path.realpath(device.path)
    if usb := re.fullmatch(r"/dev/(ttyUSB|ttyACM)\d+", node):
        return f"char-{usb[1]}", _USB_MODULES[usb[1]]
    try:
        found = os.stat(node)
    except OSError as error:
        raise InvalidValue(f"{device.path}: {error.strerror}; plug the pack in first") from None
    if not stat.S_ISCHR(found.st_mode):
        raise InvalidValue(f"{device.path} is not a serial device; check the path")
    return f"/dev/char/{os.major(found.st_rdev)}:{os.minor(found.st_rdev)}", ""


def allow(device: PackAddress | None, root: Path = Path("/")) -> str:
    """Replaces any earlier permission, and restarts battd if it runs. Returns what was done."""
    if device is None:
        remedy = "set pack.device in /etc/battd/battd.toml, or give --pack"
        raise InvalidValue(f"no pack is configured; {remedy}")
    text, path = permission_for(device), root / PACK_PERMISSION
    if os.geteuid():
        raise NotAuthorized("only root may change the service's permissions; use sudo")
    _systemctl("cat", UNIT, remedy="only the service needs this, so run `sudo make install` first")
    try:
        path.parent.mkdir(mode=0o755, parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o644)
    except OSError as error:
        raise BattdError(f"cannot write {path}: {error.strerror}") from None
    _systemctl("daemon-reload")
    _systemctl("try-restart", UNIT)
    return f"battd may now open {device.path}. To take that back, remove {path}."


def _systemctl(*words: str, remedy: str = "see `journalctl -u battd`") -> None:
    try:
        subprocess.run(["systemctl", *words], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        raise BattdError(f"`systemctl {' '.join(words)}` failed; {remedy}") from None
