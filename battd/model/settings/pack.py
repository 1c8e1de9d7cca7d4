"""How a pack is attached. Only the config file may set these."""

from enum import StrEnum
from typing import Annotated

from battd.model.settings.declaration import CELL_VOLTS, Section, Setting
from battd.model.settings.pack_address import Address, PackAddress
from battd.model.settings.units import AMPERES, COUNT, DURATION, OneOf, Range
from battd.model.settings.value_types import OnOff


class PackKind(StrEnum):
    BATTD = "battd"
    SMART_BATTERY = "smart-battery"
    MANAGER = "sbs-manager"  # up to four Smart Batteries behind one


class PackSettings(Section):
    device: Annotated[PackAddress | None, Setting(Address(), "none")] = None
    kind: Annotated[str, Setting(OneOf([kind.value for kind in PackKind]))] = "battd"
    pec: Annotated[bool | None, Setting(OnOff(), "auto")] = None
    baud: Annotated[int, Setting(Range(COUNT, 9600, 4_000_000, whole=True))] = 19200
    parity: Annotated[str, Setting(OneOf(("even", "odd", "none")))] = "even"
    stop_bits: Annotated[int, Setting(Range(COUNT, 1, 2, whole=True))] = 1
    unit: Annotated[int, Setting(Range(COUNT, 1, 247, whole=True))] = 1
    timeout: Annotated[float, Setting(Range(DURATION, 0.05, 1))] = 0.3
    boot_time: Annotated[float, Setting(Range(DURATION, 0, 60))] = 3
    overlap: Annotated[float, Setting(Range(DURATION, 0.01, 1))] = 0.1
    cell_cutoff: Annotated[float | None, Setting(CELL_VOLTS, "auto")] = None
    current_limit: Annotated[float | None, Setting(Range(AMPERES, 0.01, 65), "auto")] = None

    @property
    def uses_pec(self) -> bool:
        """Some stock batteries claim PEC and get it wrong, so for them it is opt-in."""
        return self.kind == PackKind.BATTD if self.pec is None else self.pec
