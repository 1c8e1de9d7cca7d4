"""The balancer's settings, and what it keeps across restarts. docs/balancing.md explains them."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Self

from pydantic import model_validator

from battd.model.errors import InvalidValue
from battd.model.settings.declaration import CELL_VOLTS, Section, Setting
from battd.model.settings.units import CELSIUS, PERCENT, VOLTS, OneOf, Range


class BalanceMethod(StrEnum):
    FUZZY = "fuzzy"
    THRESHOLD = "threshold"
    OFF = "off"


Gap = Annotated[float, Setting(Range(VOLTS, 0.002, 0.5))]


class Balance(Section):
    method: Annotated[str, Setting(OneOf(tuple(map(str, BalanceMethod))))] = "fuzzy"
    voltage_range: Annotated[float, Setting(Range(VOLTS, 0.005, 1.3))] = 0.03
    impedance_range: Annotated[float, Setting(Range(PERCENT, 5, 500))] = 60
    start_above: Gap = 0.015
    stop_below: Gap = 0.008
    capacity_spread: Annotated[float, Setting(Range(PERCENT, 0, 100))] = 35
    min_level: Annotated[int, Setting(Range(PERCENT, 5, 100, whole=True))] = 20
    pause_above: Annotated[float, Setting(Range(CELSIUS, 25, 60))] = 45
    full_cell_voltage: Annotated[float, Setting(CELL_VOLTS)] = 4.2
    overcharge: Annotated[float, Setting(Range(VOLTS, 0.01, 0.5))] = 0.04

    @model_validator(mode="after")
    def _stops_below_its_start(self) -> Self:
        if self.stop_below >= self.start_above:
            raise InvalidValue("stop_below must be below start_above")
        return self


@dataclass(frozen=True, slots=True)
class Baseline:
    """One cluster's impedances as first seen, from which their rise with age is counted."""

    pack: str  # what tells this pack from another
    cluster: int
    reported: bool  # by the controller; an estimate takes in more, so the two are not comparable
    ohms: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class BalanceMemory:
    baselines: tuple[Baseline, ...] = ()  # the newest last
