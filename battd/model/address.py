"""Where a pack's controller is attached."""

from dataclasses import dataclass

from battd.model.errors import InvalidValue
from battd.model.text import quoted


@dataclass(frozen=True, slots=True)
class PackAddress:
    transport: str
    path: str

    def __str__(self) -> str:
        return f"{self.transport}:{self.path}"


class Address:
    """Parses `serial:PATH`."""

    allowed = "serial:PATH, such as serial:/dev/ttyUSB0"

    def parse(self, value: object) -> PackAddress:
        text = str(value).strip()
        transport, _, path = (part.strip() for part in text.partition(":"))
        if transport.lower() == "i2c":
            raise InvalidValue(f"this release has no I²C transport; allowed: {self.allowed}")
        if transport.lower() != "serial" or not path or not path.isprintable():
            raise InvalidValue(f"{quoted(value)} names no pack; allowed: {self.allowed}")
        return PackAddress("serial", path)

    def show(self, value: PackAddress) -> str:
        return str(value)
