"""How a pack is attached. Only the config file may set these."""

from enum import StrEnum
from typing import Annotated

from battd.model.settings.declaration import CELL_VOLTS, Section, Typed
from battd.model.settings.pack_address import Address, PackAddress
from battd.model.settings.units import AMPERES, COUNT, DURATION, Choice, Range
from battd.model.settings.value_types import OnOff


class PackKind(StrEnum):
    BATTD = "battd"
    SMART_BATTERY = "smart-battery"
    MANAGER = "sbs-manager"  # up to four Smart Batteries behind one


class PackSettings(Section):
    device: Annotated[PackAddress | None, Typed(Address(), "none")] = None
    kind: Annotated[str, Typed(Choice([kind.value for kind in PackKind]))] = "battd"
    pec: Annotated[bool | None, Typed(OnOff(), "auto")] = None
    baud: Annotated[int, Typed(Range(COUNT, 9600, 4_000_000, whole=True))] = 19200
    parity: Annotated[str, Typed(Choice(("even", "odd", "none")))] = "even"
    stop_bits: Annotated[int, Typed(Range(COUNT, 1, 2, whole=True))] = 1
    unit: Annotated[int, Typed(Range(COUNT, 1, 247, whole=True))] = 1
    timeout: Annotated[float, Typed(Range(DURATION, 0.05, 1))] = 0.3
    boot_time: Annotated[float, Typed(Range(DURATION, 0, 60))] = 3
    overlap: Annotated[float, Typed(Range(DURATION, 0.01, 1))] = 0.1
    cell_cutoff: Annotated[float | None, Typed(CELL_VOLTS, "auto")] = None
    current_limit: Annotated[float | None, Typed(Range(AMPERES, 0.01, 65), "auto")] = None

    @property
    def uses_pec(self) -> bool:
        """Some stock batteries claim PEC and get it wrong, so for them it is opt-in."""
        return self.kind == PackKind.BATTD if self.pec is None else self.pec
