"""A learning mode's record of hits and misses, and how cautious that makes it."""

import math
from typing import NamedTuple

from battd.model.constants import Mode
from battd.model.learned.habits import DAY_S, Habits, PredictionResult
from battd.model.reason import Reason
from battd.model.snapshot import Moment

GROUNDS_DAYS, GROUNDS_DEPARTURES = 5, 5
_DESK_GROUNDS_DAYS = 14  # after so long, hardly ever leaving is a habit too
_SETTLING_DAYS = 3
_POOR_MISSES, _POOR_OF = 4, 8

# With a clean record, this much time at a high level is worth spending to avoid one miss.
_STAYS_FOR_A_SHORT = 0.68  # in the person's own mean stays, since some leave ten times as often
_LONGEST_MEAN_STAY_H = 20
_HOURS_FOR_RUNNING_OUT = 60.0


class _Steering(NamedTuple):
    """The cost of a miss is multiplied by exp(caution). This says how the caution changes."""

    first: float  # before there is a record
    rise: float  # with each miss
    fade: float  # at each departure


_STEERING = {
    Mode.ADAPTIVE.value: _Steering(1.2, 0.4, 0.97),
    Mode.LONGEVITY.value: _Steering(0, 0.5, 0.995),  # running out is rarer, and worse
}


def is_miss(outcome: PredictionResult) -> bool:
    return outcome.held_back if outcome.mode == Mode.ADAPTIVE else outcome.ran_out


def misses(habits: Habits, mode: str) -> list[bool]:
    """Oldest first."""
    return [is_miss(outcome) for outcome in habits.pattern.record if outcome.mode == mode]


def miss_hours(habits: Habits, mode: str) -> float:
    """The price of a miss, in hours at a high level."""
    caution, rise, fade = _STEERING[mode]
    for missed in misses(habits, mode):
        caution = caution * fade + rise * missed
    if mode == Mode.LONGEVITY:
        return _HOURS_FOR_RUNNING_OUT * math.exp(caution)
    pattern = habits.pattern
    mean_stay_h = min(
        sum(pattern.hours_plugged) / (sum(pattern.departures) + 1), _LONGEST_MEAN_STAY_H
    )
    return _STAYS_FOR_A_SHORT * mean_stay_h * math.exp(caution)


def why_no_grounds(habits: Habits, mode: str, now: Moment) -> Reason | None:
    if not now.is_set:
        return Reason("clock-not-set")
    days, departures = int(habits.watched_s // DAY_S), habits.pattern.departures_seen
    if mode == Mode.LONGEVITY:
        return None if departures else Reason("no-outing-seen")
    if days >= _DESK_GROUNDS_DAYS or (days >= GROUNDS_DAYS and departures >= GROUNDS_DEPARTURES):
        return None
    return Reason(
        "too-little-seen",
        days=min(days, GROUNDS_DAYS),
        days_needed=GROUNDS_DAYS,
        departures=min(departures, GROUNDS_DEPARTURES),
        departures_needed=GROUNDS_DEPARTURES,
    )


def why_backing_off(habits: Habits, mode: str, now: float) -> Reason | None:
    changed_at = habits.zone_changed_at
    if changed_at is not None and 0 <= now - changed_at < _SETTLING_DAYS * DAY_S:
        return Reason("zone-changed", days=_SETTLING_DAYS)
    recent = misses(habits, mode)[-_POOR_OF:]
    if sum(recent) >= _POOR_MISSES:
        return Reason("often-missed", missed=sum(recent), departures=len(recent))
    return None
