"""Every setting, with its default and its allowed values. docs/configuration.md explains them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Protocol, Self

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import CoreSchema, core_schema

from battd.model.address import Address, PackAddress
from battd.model.errors import InvalidValue
from battd.model.kinds import BatteryLimits, OnOff
from battd.model.names import CHARGE_LIMIT, FORCED_DISCHARGE_FLOOR, UNBUILT_MODES, Mode, Policy
from battd.model.units import (
    AMPERES,
    C_RATE,
    CELSIUS,
    COUNT,
    DURATION,
    PERCENT,
    SECONDS_PER_VOLT,
    VOLTS,
    Choice,
    Range,
    plain,
)

_HOUR = 3600


class Kind(Protocol):
    """How one setting is typed and shown. `parse(show(value))` gives the value back."""

    @property
    def allowed(self) -> str: ...
    def parse(self, value: object) -> Any: ...
    def show(self, value: Any) -> str: ...


@dataclass(frozen=True)
class Typed:
    """Tells pydantic to read a field as people type it. `unset` is the word for None."""

    kind: Kind
    unset: str | None = None

    def parse(self, value: object) -> Any:
        if self.unset and (
            value is None or (isinstance(value, str) and plain(value) == self.unset)
        ):
            return None
        return self.kind.parse(value)

    def show(self, value: Any) -> str:
        return str(self.unset) if value is None else self.kind.show(value)

    @property
    def allowed(self) -> str:
        return f"{self.kind.allowed}, or {self.unset}" if self.unset else self.kind.allowed

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


_CELL_VOLTS = Range(VOLTS, 1.5, 4.6)
Slot = Annotated[float, Typed(Range(DURATION, 1, 24 * _HOUR))]
Busy = Annotated[float, Typed(Range(PERCENT, 0, 100))]
Flag = Annotated[bool, Typed(OnOff())]
Floor = Annotated[int, Typed(Range(PERCENT, FORCED_DISCHARGE_FLOOR, 50, whole=True))]
Draw = Annotated[float, Typed(Range(C_RATE, 0, 10))]


class Rate(Section):
    """The charge current allowed from a temperature up, while the cells are below a voltage."""

    from_temperature: Annotated[float, Typed(Range(CELSIUS, -40, 100))]
    below_cell_voltage: Annotated[float | None, Typed(_CELL_VOLTS, "any")] = None
    current: Draw


# The usual windows for lithium-ion cells, at rates that err on the slow side.
_DEFAULT_RATES = tuple(
    Rate.model_construct(from_temperature=celsius, current=rate)
    for celsius, rate in ((0, 0.15), (10, 0.3), (15, 0.5), (45, 0.25), (60, 0))
)


class Charge(Section):
    mode: Annotated[str, Typed(Choice(tuple(map(str, Mode)), UNBUILT_MODES))] = "full"
    limit: Annotated[int, Typed(CHARGE_LIMIT)] = 80
    start: Annotated[int | None, Typed(Range(PERCENT, 10, 99, whole=True), "auto")] = None
    battery_limits: Annotated[tuple[tuple[str, int], ...], Typed(BatteryLimits())] = ()
    mode_level: Annotated[int | None, Typed(CHARGE_LIMIT, "auto")] = None
    drain: Flag = False
    calibration_floor: Floor = FORCED_DISCHARGE_FLOOR
    pause_above: Annotated[float | None, Typed(Range(CELSIUS, 25, 70), "off")] = 45
    pause_hysteresis: Annotated[float, Typed(Range(CELSIUS, 1, 20))] = 5
    pause_floor: Annotated[int, Typed(Range(PERCENT, 10, 90, whole=True))] = 25
    buffer: Annotated[float, Typed(Range(PERCENT, 0, 200))] = 10
    linger: Annotated[float, Typed(Range(DURATION, 0, 48 * _HOUR))] = 3 * _HOUR
    unplug_grace: Annotated[float, Typed(Range(DURATION, 0, 6 * _HOUR))] = 600
    cv_start: Annotated[float, Typed(Range(PERCENT, 20, 100))] = 80
    cv_time_constant: Annotated[float, Typed(Range(DURATION, 60, 4 * _HOUR))] = 1320
    termination: Annotated[float, Typed(Range(C_RATE, 0.005, 0.5))] = 0.02
    rates: tuple[Rate, ...] = _DEFAULT_RATES

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if not any(rate.current for rate in self.rates):
            raise InvalidValue("rates allows no charging at all; give a row a current above 0")
        return self


class FixedTime(Section):
    work: Slot = 600
    rest: Annotated[float, Typed(Range(DURATION, 0, 24 * _HOUR))] = 0
    min_cell_voltage: Annotated[float | None, Typed(_CELL_VOLTS, "auto")] = None


class CapacityDriven(Section):
    min_cell_voltage: Annotated[float | None, Typed(_CELL_VOLTS, "auto")] = None
    recovery: Annotated[float, Typed(Range(VOLTS, 0.01, 1))] = 0.05


class WorkloadDriven(Section):
    light_load: Busy = 25
    heavy_load: Busy = 40
    light_current: Draw = 0.15
    heavy_current: Draw = 0.4
    smoothing: Annotated[float, Typed(Range(DURATION, 0, _HOUR))] = 5
    slot: Slot = 60

    @model_validator(mode="after")
    def _light_is_below_heavy(self) -> Self:
        if self.light_load >= self.heavy_load:
            raise InvalidValue("light_load must be below heavy_load")
        if self.light_current >= self.heavy_current:
            raise InvalidValue("light_current must be below heavy_current")
        return self


class VoltageAdaptive(Section):
    slot: Slot = 20
    gain: Annotated[float, Typed(Range(SECONDS_PER_VOLT, 0, 100_000))] = 100


class Discharge(Section):
    policy: Annotated[str, Typed(Choice(tuple(map(str, Policy))))] = "auto"
    margin: Annotated[float, Typed(Range(VOLTS, 0.01, 0.5))] = 0.05
    peak_load: Annotated[float | None, Typed(Range(AMPERES, 0.01, 260), "auto")] = None
    choose_source: Flag = False
    source_floor: Floor = 20
    fixed_time: FixedTime = FixedTime()
    capacity_driven: CapacityDriven = CapacityDriven()
    workload_driven: WorkloadDriven = WorkloadDriven()
    voltage_adaptive: VoltageAdaptive = VoltageAdaptive()


class PackSettings(Section):
    device: Annotated[PackAddress | None, Typed(Address(), "none")] = None
    kind: Annotated[str, Typed(Choice(("battd",)))] = "battd"
    baud: Annotated[int, Typed(Range(COUNT, 9600, 4_000_000, whole=True))] = 19200
    parity: Annotated[str, Typed(Choice(("even", "odd", "none")))] = "even"
    stop_bits: Annotated[int, Typed(Range(COUNT, 1, 2, whole=True))] = 1
    unit: Annotated[int, Typed(Range(COUNT, 1, 247, whole=True))] = 1
    timeout: Annotated[float, Typed(Range(DURATION, 0.05, 1))] = 0.3
    boot_time: Annotated[float, Typed(Range(DURATION, 0, 60))] = 3
    overlap: Annotated[float, Typed(Range(DURATION, 0.01, 1))] = 0.1
    cell_cutoff: Annotated[float | None, Typed(_CELL_VOLTS, "auto")] = None
    current_limit: Annotated[float | None, Typed(Range(AMPERES, 0.01, 65), "auto")] = None


class Sleep(Section):
    wake: Flag = True
    alarm_missed: Flag = False  # set by battd itself


class Settings(Section):
    charge: Charge = Charge()
    discharge: Discharge = Discharge()
    sleep: Sleep = Sleep()
    pack: PackSettings = PackSettings()


def kinds(section: type[Section], prefix: str = "") -> Iterator[tuple[str, Typed]]:
    """The dotted key and the kind of each single-valued setting."""
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from kinds(type(field.default), f"{prefix}{name}.")
        yield from ((prefix + name, kind) for kind in field.metadata if isinstance(kind, Typed))
