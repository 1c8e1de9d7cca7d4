"""Adds stays, departures and outings to the pattern, and keeps it small."""

from dataclasses import replace

from battd.model.habits import EMPTY, SLOT_S, Leaving, Outcome, Outing, Pattern, slot_of

_HALF_LIFE_S = 45 * 86400  # of time on the charger, so that no jump of the clock can erase it
_MOST_OUTINGS = 200
_MOST_OUTCOMES = 100
_MOST_UNSEEN = 8


def with_stay(pattern: Pattern, start: float, end: float) -> Pattern:
    """The times are local."""
    if end <= start:
        return pattern
    kept = 0.5 ** ((end - start) / _HALF_LIFE_S)
    hours = [value * kept for value in pattern.hours_plugged]
    while start < end:
        edge = min((start // SLOT_S + 1) * SLOT_S, end)
        hours[slot_of(start)] += (edge - start) / 3600
        start = edge
    departures = tuple([value * kept for value in pattern.departures])
    return replace(pattern, departures=departures, hours_plugged=tuple(hours))


def with_departure(pattern: Pattern, local: float, leaving: Leaving, out: bool) -> Pattern:
    slot, departures = slot_of(local), list(pattern.departures)
    departures[slot] += 1
    outings, record = pattern.outings, pattern.record
    if leaving.charged or not out:
        outings = (*outings, Outing(slot, leaving.percent, leaving.percent))[-_MOST_OUTINGS:]
    if leaving.mode:
        record = (*record, Outcome(leaving.mode, leaving.held_back))[-_MOST_OUTCOMES:]
    return replace(
        pattern,
        departures=tuple(departures),
        departures_seen=pattern.departures_seen + 1,
        outings=outings,
        record=record,
    )


def with_unseen_plug(pattern: Pattern, slept_through: bool) -> Pattern:
    return replace(pattern, slept_through=(*pattern.slept_through, slept_through)[-_MOST_UNSEEN:])


def with_lowest(pattern: Pattern, level: float) -> Pattern:
    outing, record = pattern.outings[-1], pattern.record
    if level <= EMPTY < outing.lowest and record and record[-1].held_back:
        record = (*record[:-1], replace(record[-1], ran_out=True))
    outings = (*pattern.outings[:-1], Outing(outing.slot, outing.left_at, level))
    return replace(pattern, outings=outings, record=record)
