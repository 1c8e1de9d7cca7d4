"""How likely the machine is to leave at each time of day, and to need a full charge if it does."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, chain
from operator import add, mul, sub

from battd.model.learned.habits import EMPTY, SLOTS, SLOTS_A_DAY, BatterySession, Pattern

# Each estimate is drawn towards a broader one, with the weight of this much evidence.
_PRIOR_HOURS = 1.0
_BROADER_HOURS, _BROADER_DEPARTURES = 3.0, 0.3  # whichever is less
_PART_DEPARTURES = 2
_PRIOR_OUTINGS = 0.5
_KIND_PRIOR_OUTINGS = 2
_REACH = 1  # slots either side, taken twice: a triangle that ends 45 minutes away
_NEED_REACH = 6
_LEAST = 1e-9  # rounding can take a blurred count below zero
# Running out is too rare to count alone: an outing within this many points of it counts in part.
_NEAR_MISS = 15
_FIRST_GUESS = 0.3  # the share of outings that need a full charge, before any is seen


def _blurred(day: Sequence[float], reach: int) -> list[float]:
    width, values = 2 * reach + 1, list(day)
    for _ in range(2):
        sums = [0.0, *accumulate(values[-reach:] + values + values[:reach])]
        values = list(map(sub, sums[width:], sums))
    return [value / width**2 for value in values]


def _by_kind(values: Sequence[float], reach: int) -> tuple[list[float], list[float]]:
    return _blurred(values[:SLOTS_A_DAY], reach), _blurred(values[SLOTS_A_DAY:], reach)


def _drawn(
    counts: Sequence[float], totals: Sequence[float], broader: Sequence[float], weight: float
) -> list[float]:
    return [
        (c + weight * b) / (t + weight) for c, t, b in zip(counts, totals, broader, strict=True)
    ]


def _refined(
    departures: Sequence[float], hours: Sequence[float], broader: Sequence[float]
) -> list[float]:
    """Blends in a broader rate, less where that is high, to keep weekday peaks off weekends."""
    left, plugged = (chain(*_by_kind(values, _REACH)) for values in (departures, hours))
    weights = (min(_BROADER_HOURS, _BROADER_DEPARTURES / rate) for rate in broader)
    return [
        max(count + weight * rate, _LEAST) / (total + weight)
        for count, total, rate, weight in zip(left, plugged, broader, weights, strict=True)
    ]


def _in_part_of_stay(
    departures: Sequence[float], hours: Sequence[float], rates: Sequence[float]
) -> list[float]:
    expected = sum(map(mul, hours, rates))
    scale = (sum(departures) + _PART_DEPARTURES) / (expected + _PART_DEPARTURES)
    return _refined(departures, hours, [rate * scale for rate in rates])


def leaving_rates(departures: tuple[float, ...], hours: tuple[float, ...]) -> Sequence[float]:
    """Departures for each hour on the charger, by slot."""
    mean = (sum(departures) + 1) / (sum(hours) + 8)
    left, plugged = _by_kind(departures, _REACH), _by_kind(hours, _REACH)
    any_day = _drawn(
        list(map(add, *left)), list(map(add, *plugged)), [mean] * SLOTS_A_DAY, _PRIOR_HOURS
    )
    return _refined(departures, hours, any_day * 2)


@lru_cache(maxsize=1)
def rates_early_and_later(pattern: Pattern) -> tuple[Sequence[float], Sequence[float]]:
    """The same for the first hours of a stay, and for the rest of it."""
    departures, hours = pattern.departures, pattern.hours_plugged
    rates = leaving_rates(departures, hours)
    early = pattern.early_departures, pattern.early_hours
    later = list(map(sub, departures, early[0])), list(map(sub, hours, early[1]))
    return _in_part_of_stay(*early, rates), _in_part_of_stay(*later, rates)


def busiest_slot(day: Sequence[float]) -> int:
    blurred = _blurred(day, _REACH)
    return blurred.index(max(blurred))


def need(outing: BatterySession, level: int) -> float:
    """1 if the outing would have run out from this level, falling to 0 as it had more to spare."""
    spare = level - (outing.left_at - outing.lowest) - EMPTY
    return 1 if spare <= 0 else max(1 - spare / _NEAR_MISS, 0) ** 2


def need_shares(outings: Sequence[BatterySession], level: int) -> Sequence[float]:
    """The share of outings that need more than this level, by the slot in which they begin."""
    needs, counts = [0.0] * SLOTS, [0.0] * SLOTS
    for outing in outings:
        needs[outing.slot] += need(outing, level)
        counts[outing.slot] += 1
    mean = (sum(needs) + _FIRST_GUESS) / (len(outings) + 1)
    shares: list[float] = []
    for kind in (slice(SLOTS_A_DAY), slice(SLOTS_A_DAY, None)):
        of_kind = (sum(needs[kind]) + _KIND_PRIOR_OUTINGS * mean) / (
            sum(counts[kind]) + _KIND_PRIOR_OUTINGS
        )
        near = _blurred(needs[kind], _NEED_REACH), _blurred(counts[kind], _NEED_REACH)
        shares += _drawn(*near, [of_kind] * SLOTS_A_DAY, _PRIOR_OUTINGS)
    return shares
