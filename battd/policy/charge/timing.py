"""How long a charge takes: constant current (CC), then constant voltage (CV).

In CV the current decays as i0·e^(−kt), so adding ΔQ takes −ln(1 − k·ΔQ/i0)/k (Hurwitz, 2022).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from battd.model.charge_times import ChargeTimes
from battd.model.settings import Charge, Rate
from battd.model.snapshot import Cluster, Reading

_ROOM_TEMPERATURE_C = 20  # assumed where there is no sensor, as on most laptops
_POINTS_PER_SECOND_AT_1C = 100 / 3600


def allowed_rate(rates: Sequence[Rate], celsius: float | None, cell_v: float | None) -> float:
    """The C-rate for this temperature: the slowest of the voltage bands still to be crossed."""
    celsius = _ROOM_TEMPERATURE_C if celsius is None else celsius
    band = max((r.from_temperature for r in rates if r.from_temperature <= celsius), default=None)
    rows = sorted(
        (rate.below_cell_voltage or math.inf, rate.current)
        for rate in rates
        if rate.from_temperature == band
    )
    if not rows:
        return 0
    ahead = [current for ceiling, current in rows if cell_v is not None and cell_v < ceiling]
    return min(ahead, default=rows[-1][1])


@dataclass(frozen=True, slots=True)
class Curve:
    """One battery's or cluster's charge from here. Currents are in points a second."""

    level: float
    current: float
    knee: float  # the level at which CV begins
    k: float
    termination: float

    @classmethod
    def at(cls, level: float, rate_c: float, charge: Charge) -> "Curve":
        current = rate_c * _POINTS_PER_SECOND_AT_1C
        termination = min(current, charge.termination * _POINTS_PER_SECOND_AT_1C)
        k = 1 / charge.cv_time_constant
        # Where k·ΔQ ≥ i0 the formula has no solution: the decay meets the termination current
        # first. The charge that CV cannot add is added before it, so the knee comes later.
        knee = max(charge.cv_start, 100 - (current - termination) / k)
        return cls(level, current, knee, k, termination)

    def _seconds_past_knee(self, level: float) -> float:
        if level <= self.knee:
            return (level - self.knee) / self.current
        current = max(self.current - self.k * (level - self.knee), self.termination)
        return math.log(self.current / current) / self.k

    def seconds_to(self, level: float) -> float:
        if level <= self.level:
            return 0
        if not self.current:
            return math.inf
        return self._seconds_past_knee(level) - self._seconds_past_knee(self.level)


def _cluster_curve(cluster: Cluster, charge: Charge) -> Curve:
    rate = allowed_rate(charge.rates, cluster.temperature_c, cluster.mean_cell_v)
    # A held or nearly full battery may ask for nothing, which says little about the next charge.
    if cluster.max_charge_a and cluster.capacity_ah and cluster.percent <= charge.cv_start:
        rate = min(rate, cluster.max_charge_a / cluster.capacity_ah)
    return Curve.at(100 if cluster.full else cluster.percent, rate, charge)


@dataclass(frozen=True, slots=True)
class Estimate:
    """Batteries charge in turn, and a pack's clusters charge together."""

    batteries: tuple[tuple[Curve, ...], ...]

    @classmethod
    def of(cls, reading: Reading, charge: Charge, times: ChargeTimes) -> "Estimate | None":
        """None where a level is unknown."""
        curves = []
        for battery in reading.live_batteries:
            if battery.percent is None:
                return None
            rate = allowed_rate(charge.rates, battery.temperature_c, None)
            clusters = tuple(_cluster_curve(cluster, charge) for cluster in battery.clusters)
            curves.append(clusters or (Curve.at(battery.percent, rate, charge),))
        return cls(tuple(curves)) if curves else None

    def seconds_to(self, level: float) -> float:
        return sum(max(curve.seconds_to(level) for curve in curves) for curves in self.batteries)

    def level_after(self, seconds: float) -> float:
        """The level that every battery will have reached."""
        low, high = 0.0, 100.0
        while high - low > 0.05:
            middle = (low + high) / 2
            low, high = (middle, high) if self.seconds_to(middle) <= seconds else (low, middle)
        return low


def learned_cv_start(reading: Reading, times: ChargeTimes) -> int | None:
    """The level at which this machine's charge turns from CC to CV; None until it is known."""
    return None


def describe_charge_time(reading: Reading, charge: Charge, times: ChargeTimes) -> str:
    return ""
