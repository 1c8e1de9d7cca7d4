"""One cluster's rounds: measure with the shunts off, choose levels, bleed, let the cells settle.

A shunt pulls its own cell's reading down by an amount that no register gives, so levels are chosen
only from readings without one. They never rise within a round, so noise cannot make them chatter.
"""

import math
from dataclasses import dataclass, replace

from battd.model.balance import Balance, Method
from battd.model.snapshot import Cluster
from battd.policy.balance.compare import Comparison, Volts, unloaded
from battd.policy.balance.fuzzy import HIGHEST_LEVEL, shunt_level
from battd.policy.balance.impedance import Impedance

_BLEED_S = 300
_SETTLE_S = 30
_SAMPLES = 4
_SAMPLE_S = 1  # a controller may measure no more often
_WATCH_S = 10


@dataclass(frozen=True, slots=True)
class Round:
    levels: tuple[int, ...] = ()  # empty unless some cell is being bled
    until: float = -math.inf  # the end of the bleeding, or else the time for the next sample
    samples: tuple[Volts, ...] = ()
    high: frozenset[int] = frozenset()  # cells on their way down to `stop_below`
    fast: frozenset[int] = frozenset()  # cells bled only because they will overtake the rest
    earlier: Volts = ()  # since when the cluster has charged with no high cell bled

    def look_again_s(self, now: float) -> float:
        if not self.high and not self.fast:
            return math.inf
        return min(max(self.until - now, _SAMPLE_S), _WATCH_S)


@dataclass(frozen=True, slots=True)
class Conditions:
    now: float
    cluster: Cluster  # with every cell's voltage known
    charging: bool
    recent_a: float
    impedance: Impedance


def interrupt(last: Round, now: float) -> Round:
    return Round(until=now + _SETTLE_S if last.levels else last.until)


def advance(last: Round, seen: Conditions, settings: Balance) -> Round:
    now, cluster, ohms = seen.now, seen.cluster, seen.impedance.ohms
    read = tuple(v for v in cluster.cell_voltages_v if v is not None)
    volts = unloaded(read, cluster.current_a, ohms)
    if last.earlier and not seen.charging:
        last = replace(last, earlier=())
    if last.levels:
        return _bleed(last, seen, read, volts)
    if any(cluster.shunts):
        return replace(last, until=now + _SETTLE_S, samples=())
    if now < last.until:
        return last
    samples = (*last.samples, volts)
    if len(samples) < _SAMPLES:
        return replace(last, until=now + _SAMPLE_S, samples=samples)
    means = tuple(sum(cell) / _SAMPLES for cell in zip(*samples, strict=True))
    cells = Comparison(means, ohms, seen.recent_a, cluster.capacity_ah, settings)
    chosen = _choose(last, cells, seen, settings)
    return _bleed(chosen, seen, read, volts) if chosen.levels else chosen


def _choose(last: Round, cells: Comparison, seen: Conditions, settings: Balance) -> Round:
    levels, high, fast = [], set(), set()
    for cell in range(len(cells.volts)):
        excess_v = cells.excess_v(cell)
        is_high = excess_v > (settings.stop_below if cell in last.high else settings.start_above)
        if settings.method == Method.THRESHOLD:
            level = HIGHEST_LEVEL if is_high else 0
        elif is_high or (last.earlier and cells.will_overtake(cell, last.earlier)):
            rise = seen.impedance.rises[cell] if seen.impedance.rises else 0
            level = shunt_level(
                excess_v / settings.voltage_range, 100 * rise / settings.impedance_range
            )
        else:
            level = 0
        levels.append(level)
        if level:
            (high if is_high else fast).add(cell)
    # Bleeding the others makes any cell the faster one.
    earlier = (last.earlier or cells.volts) if seen.charging and not high else ()
    if not any(levels):
        return Round(until=seen.now + _SAMPLE_S, earlier=earlier)
    return Round(tuple(levels), seen.now + _BLEED_S, (), frozenset(high), frozenset(fast), earlier)


def _bleed(last: Round, seen: Conditions, read: Volts, volts: Volts) -> Round:
    """A cell that has come down to the lowest is let go at once."""

    def may_go_on(cell: int) -> bool:
        if cell in last.fast:
            return seen.charging
        return volts[cell] > min(volts) and (seen.charging or read[cell] > min(read))

    levels = tuple(level if level and may_go_on(n) else 0 for n, level in enumerate(last.levels))
    if seen.now >= last.until or not any(levels):
        return replace(last, levels=(), until=seen.now + _SETTLE_S)
    return last if levels == last.levels else replace(last, levels=levels)
