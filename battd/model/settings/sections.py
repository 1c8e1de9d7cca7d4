"""Every setting, with its default and its allowed values. docs/configuration.md explains them."""

from typing import Annotated, Self

from pydantic import model_validator

from battd.model.constants import CHARGE_LIMIT, FORCED_DISCHARGE_FLOOR, Mode, Policy
from battd.model.errors import InvalidValue
from battd.model.learned.habits import Learning
from battd.model.settings.balance import Balance
from battd.model.settings.declaration import CELL_VOLTS, Flag, Section, Setting
from battd.model.settings.pack import PackSettings
from battd.model.settings.units import (
    AMPERES,
    C_RATE,
    CELSIUS,
    DURATION,
    PERCENT,
    SECONDS_PER_VOLT,
    VOLTS,
    OneOf,
    Range,
)
from battd.model.settings.value_types import BatteryLimits

_HOUR = 3600


Slot = Annotated[float, Setting(Range(DURATION, 1, 24 * _HOUR))]
Percent = Annotated[float, Setting(Range(PERCENT, 0, 100))]
Floor = Annotated[int, Setting(Range(PERCENT, FORCED_DISCHARGE_FLOOR, 50, whole=True))]
Draw = Annotated[float, Setting(Range(C_RATE, 0, 10))]


class Rate(Section):
    """The charge current allowed from a temperature up, while the cells are below a voltage."""

    from_temperature: Annotated[float, Setting(Range(CELSIUS, -40, 100))]
    below_cell_voltage: Annotated[float | None, Setting(CELL_VOLTS, "any")] = None
    current: Draw


# The usual windows for lithium-ion cells, at rates that err on the slow side.
_DEFAULT_RATES = tuple(
    Rate.model_construct(from_temperature=celsius, current=rate)
    for celsius, rate in ((0, 0.15), (10, 0.3), (15, 0.5), (45, 0.25), (60, 0))
)


class Charge(Section):
    mode: Annotated[str, Setting(OneOf(tuple(map(str, Mode))))] = "full"
    limit: Annotated[int, Setting(CHARGE_LIMIT)] = 80
    start: Annotated[int | None, Setting(Range(PERCENT, 10, 99, whole=True), "auto")] = None
    limit_at_cv: Flag = False
    battery_limits: Annotated[tuple[tuple[str, int], ...], Setting(BatteryLimits())] = ()
    mode_level: Annotated[int | None, Setting(CHARGE_LIMIT, "auto")] = None
    drain: Flag = False
    calibration_floor: Floor = FORCED_DISCHARGE_FLOOR
    pause_above: Annotated[float | None, Setting(Range(CELSIUS, 25, 70), "off")] = 45
    pause_hysteresis: Annotated[float, Setting(Range(CELSIUS, 1, 20))] = 5
    pause_floor: Annotated[int, Setting(Range(PERCENT, 10, 90, whole=True))] = 25
    buffer: Annotated[float, Setting(Range(PERCENT, 0, 200))] = 10
    linger: Annotated[float, Setting(Range(DURATION, 0, 48 * _HOUR))] = 3 * _HOUR
    unplug_grace: Annotated[float, Setting(Range(DURATION, 0, 6 * _HOUR))] = 600
    cv_start: Annotated[float, Setting(Range(PERCENT, 20, 100))] = 80
    cv_time_constant: Annotated[float, Setting(Range(DURATION, 60, 4 * _HOUR))] = 1320
    termination: Annotated[float, Setting(Range(C_RATE, 0.005, 0.5))] = 0.02
    rates: tuple[Rate, ...] = _DEFAULT_RATES

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if not any(rate.current for rate in self.rates):
            raise InvalidValue("rates allows no charging at all; give a row a current above 0")
        return self


class FixedTime(Section):
    work: Slot = 600
    rest: Annotated[float, Setting(Range(DURATION, 0, 24 * _HOUR))] = 0
    min_cell_voltage: Annotated[float | None, Setting(CELL_VOLTS, "auto")] = None


class CapacityDriven(Section):
    min_cell_voltage: Annotated[float | None, Setting(CELL_VOLTS, "auto")] = None
    recovery: Annotated[float, Setting(Range(VOLTS, 0.01, 1))] = 0.05


class WorkloadDriven(Section):
    light_load: Percent = 25
    heavy_load: Percent = 40
    light_current: Draw = 0.15
    heavy_current: Draw = 0.4
    smoothing: Annotated[float, Setting(Range(DURATION, 0, _HOUR))] = 5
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
    gain: Annotated[float, Setting(Range(SECONDS_PER_VOLT, 0, 100_000))] = 100


class Discharge(Section):
    policy: Annotated[str, Setting(OneOf(tuple(map(str, Policy))))] = "auto"
    margin: Annotated[float, Setting(Range(VOLTS, 0.01, 0.5))] = 0.05
    peak_load: Annotated[float | None, Setting(Range(AMPERES, 0.01, 260), "auto")] = None
    diode_drop: Annotated[float, Setting(Range(VOLTS, 0, 2))] = 0.4
    choose_source: Flag = False
    source_floor: Floor = 20
    fixed_time: FixedTime = FixedTime()
    capacity_driven: CapacityDriven = CapacityDriven()
    workload_driven: WorkloadDriven = WorkloadDriven()
    voltage_adaptive: VoltageAdaptive = VoltageAdaptive()


class Reserve(Section):
    """When a pack runs low."""

    warn_level: Percent = 15
    warn_time: Annotated[float, Setting(Range(DURATION, 0, 4 * _HOUR))] = 900
    critical_level: Annotated[float, Setting(Range(PERCENT, 0, 30))] = 4
    critical_time: Annotated[float, Setting(Range(DURATION, 0, _HOUR))] = 180
    action: Annotated[str, Setting(OneOf(("hibernate", "poweroff", "none")))] = "hibernate"


class Sleep(Section):
    wake: Flag = True
    alarm_missed: Flag = False  # set by battd itself


class Settings(Section):
    charge: Charge = Charge()
    discharge: Discharge = Discharge()
    balance: Balance = Balance()
    reserve: Reserve = Reserve()
    learning: Learning = Learning()
    sleep: Sleep = Sleep()
    pack: PackSettings = PackSettings()
