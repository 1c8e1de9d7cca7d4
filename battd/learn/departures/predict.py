"""Chooses when to top off: the start with the least expected cost.

The cost is the hours spent at a high level, plus a price in such hours for each miss.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from battd.learn.departures.accuracy import miss_hours
from battd.learn.departures.rates import need_shares, rates_early_and_later
from battd.model.constants import Mode
from battd.model.forecast import Prediction
from battd.model.history import utc_offset_s
from battd.model.learned.habits import DAY_S, EARLY_S, SLOT_S, SLOTS, Habits, slot_of
from battd.model.snapshot import Moment

_HORIZON = 7 * DAY_S // SLOT_S  # the pattern repeats after it
_NEARBY = 5  # slots; a median that lies further off is spread too wide to be a usual time
_ALREADY_HIGH = 0.2  # what an hour at full still costs, against one at just over 90%
_SURELY_GONE = 0.01
_SLOT_H = SLOT_S / 3600
_LONG_WEEKEND_S = 4 * DAY_S
_HIGH_HOURS_AWAY = 1.0  # a full battery stays high for a while after it leaves


@dataclass(frozen=True, slots=True)
class ChargeDurations:
    """How long the charge takes: to the limit, and from there to each mark."""

    to_limit_s: float
    to_high_s: float
    to_ready_s: float
    to_full_s: float
    already_high: bool  # so waiting spares only the last few points
    already_held: bool  # so even starting now can miss


def predict(
    habits: Habits, mode: str, level: int, now: Moment, durations: ChargeDurations
) -> Prediction | None:
    """None if no top-off is worth its cost."""
    first, offset = now.wall + durations.to_limit_s, utc_offset_s(now.wall, now.zone)
    ready, high = round(durations.to_ready_s / SLOT_S), round(durations.to_high_s / SLOT_S)
    staying, missed, hours = _course(habits, mode, level, first, offset, ready)
    price = miss_hours(habits, mode)
    weight = _ALREADY_HIGH if durations.already_high else 1
    # Whoever stays beyond the horizon meets the same week again.
    weeks = 1 if staying[-1] < _SURELY_GONE else 1 / (1 - staying[-1])
    all_hours, all_missed = hours[-1] * weeks, missed[-1] * weeks
    costs = [
        price * missed[i + ready]
        + weight * (all_hours - hours[i + high])
        + _HIGH_HOURS_AWAY * staying[i + ready]
        for i in range(len(staying) - ready)
    ]
    if not durations.already_held:
        costs[0] -= price * missed[ready]
    wait = costs.index(min(costs))
    if price * all_missed <= costs[wait] or wait == len(costs) - 1:
        return None
    median = _median(staying)
    if median is not None and mode == Mode.ADAPTIVE:
        # The cost sees only "nearly full", and the mode's promise is full at the usual time.
        in_time = max(int(median - durations.to_full_s / SLOT_S), 0)
        if 0 < wait - in_time <= _NEARBY:
            wait = in_time

    def when(slots: float) -> float:
        time = first + slots * SLOT_S
        return max(time + offset - utc_offset_s(time, now.zone), first)  # daylight saving

    holds = bool(wait or durations.already_held)
    return Prediction(
        start=when(wait) if wait else now.wall,
        due=math.ceil((when(wait) + durations.to_full_s) / 300) * 300,
        holds_from=first if holds else None,
        chance=staying[wait + ready] if holds else 1,
        likely=None if median is None else when(median),
    )


def _median(staying: list[float]) -> float | None:
    """In slots, and parts of one."""
    for slot, (before, after) in enumerate(pairwise(staying)):
        if after <= 0.5:
            return slot + (before - 0.5) / (before - after)
    return None


def _course(
    habits: Habits, mode: str, level: int, first: float, offset: int, at_least: int
) -> tuple[list[float], list[float], list[float]]:
    """After each slot: the chance of still being plugged in, of having left in need of a full
    charge, and the expected hours on the charger so far."""
    pattern = habits.pattern
    early, late = rates_early_and_later(pattern)
    early_slots = ((habits.stay.began if habits.stay else first) + EARLY_S - first) / SLOT_S
    shares = need_shares(pattern.outings, level) if mode == Mode.LONGEVITY else [1.0] * SLOTS
    # A machine that has sat through its usual outings for days has stopped keeping to them.
    stayed_s = first - habits.stay.began if habits.stay and mode == Mode.LONGEVITY else 0
    trust = (_LONG_WEEKEND_S / max(stayed_s, _LONG_WEEKEND_S)) ** 3
    staying, missed, hours = [1.0], [0.0], [0.0]
    for step in range(_HORIZON + at_least):
        slot, before = slot_of(first + offset + (step + 0.5) * SLOT_S), staying[-1]
        rates = early if step < early_slots else late
        after = before * math.exp(-rates[slot] * trust * _SLOT_H)
        staying.append(after)
        missed.append(missed[-1] + (before - after) * shares[slot])
        hours.append(hours[-1] + (before + after) / 2 * _SLOT_H)
        if after < _SURELY_GONE and step > at_least:
            break
    return staying, missed, hours
