"""Where a pack's controller is attached."""

import re
from dataclasses import dataclass
from enum import StrEnum

from battd.model.errors import InvalidValue
from battd.model.text import quoted

_I2C_NODE = re.compile(r"/dev/i2c-\d+")
_I2C_BUS = re.compile(r"(?:(?:/dev/)?i2c-)?([0-9]{1,7})")


def is_i2c_node(path: str) -> bool:
    return bool(_I2C_NODE.fullmatch(path))


@dataclass(frozen=True, slots=True)
class PackAddress:
    transport: str
    path: str  # the device node

    def __str__(self) -> str:
        return f"{self.transport}:{self.path}"


class Address:
    """Parses `serial:PATH` and `i2c:BUS`."""

    allowed = "serial:PATH or i2c:BUS, such as serial:/dev/ttyUSB0 or i2c:1"

    def parse(self, value: object) -> PackAddress:
        text = str(value).strip()
        transport, _, path = (part.strip() for part in text.partition(":"))
        if transport.lower() in ("i2c", "i²c", "smbus"):
            if not (bus := _I2C_BUS.fullmatch(path)):
                raise InvalidValue(f"{quoted(path)} is no I²C bus; give its number, or /dev/i2c-N")
            return PackAddress("i2c", f"/dev/i2c-{int(bus[1])}")
        if is_i2c_node(path):
            raise InvalidValue(f"{quoted(path)} is an I²C bus; write i2c:{path}")
        if transport.lower() != "serial" or not path or not path.isprintable():
            raise InvalidValue(f"{quoted(value)} names no pack; allowed: {self.allowed}")
        return PackAddress("serial", path)

    def show(self, value: PackAddress) -> str:
        return str(value)


class PackKind(StrEnum):
    BATTD = "battd"
    SMART_BATTERY = "smart-battery"
    MANAGER = "sbs-manager"  # up to four Smart Batteries behind one
