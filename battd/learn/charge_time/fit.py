"""Fits the CC-CV curve to the marks of one charge, which may cover only a part of it."""

import math
from collections.abc import Sequence
from itertools import pairwise

from battd.learn.charge_time.curve import ONE_C, Curve
from battd.model.learned.charge_times import LevelSample
from battd.model.settings.sections import Charge

_FEWEST_POINTS = 3  # a whole-percent gauge says little about less
_STEADY_BELOW = 80  # most batteries are still in CC here
_LATEST_START = 85  # a charge that begins above this may never show its CC rate
_TAPER_SEEN_FROM, _TAPER_SEEN_TO = 92, 95
_FEWEST_TAPER_MARKS = 4
_LOWEST_KNEE, _HIGHEST_KNEE = 40, 99
_LEAST_END, _MOST_END = math.log(0.005), math.log(0.95)  # the last current over the first
_TYPICAL = Curve.at(0, 0.5, Charge())


def steady_current(marks: Sequence[LevelSample]) -> float | None:
    """The mean rate before the taper. If it includes some taper, it is only too slow."""
    for ceiling in (_STEADY_BELOW, _LATEST_START, _TAPER_SEEN_TO):
        part = [mark for mark in marks if mark[1] <= ceiling]
        if part and part[0][1] <= _LATEST_START and part[-1][1] - part[0][1] >= _FEWEST_POINTS:
            return (part[-1][1] - part[0][1]) / (part[-1][0] - part[0][0])
    return None


def whole_curve(marks: Sequence[LevelSample], usual_current: float | None) -> Curve | None:
    """None unless the charge went far enough into its taper."""
    first, last = marks[0][1], marks[-1][1]
    if first > _TAPER_SEEN_FROM or last < max(_TAPER_SEEN_TO, first + _FEWEST_POINTS):
        return None
    high = [level for _, level in marks if level >= _STEADY_BELOW]
    unseen = max((b - a for a, b in pairwise(high)), default=math.inf)
    if len(high) < _FEWEST_TAPER_MARKS or unseen > 12:
        return _stretched(marks, usual_current or _TYPICAL.current)
    return _fitted(_thinned(marks))


def shows_current(marks: Sequence[LevelSample]) -> bool:
    return marks[0][1] <= _LATEST_START


def _stretched(marks: Sequence[LevelSample], current: float) -> Curve:
    """Only the ends were seen, so a typical shape is stretched to pass through both."""
    began, first = max((m for m in marks[:-1] if m[1] <= _LATEST_START), default=marks[0])
    ended, last = marks[-1]
    if last < 100 and last == int(last):
        last += 0.5  # it was somewhere within that percent

    def stretch(current: float) -> float:
        typical = Curve.tapering(first, current, _TYPICAL.k, _TYPICAL.termination)
        return (ended - began) / typical.seconds_to(last)

    slower = stretch(current)
    # Time saved may be the charger's doing, with no load to feed: the taper gets the least credit.
    taper = slower if slower >= 1 else min(1, stretch(max(current, ONE_C)))
    k, termination = _TYPICAL.k / taper, _TYPICAL.termination / taper
    # No current above the taper's own at the first level could have shown. Without this ceiling a
    # quick taper would raise the usual current, and with it the next result, without end.
    highest = max(current, termination + k * (100 - first))
    return Curve.tapering(first, min(current / slower, highest), k, termination)


def _thinned(marks: Sequence[LevelSample]) -> list[LevelSample]:
    """Sparse in CC and dense near full, where each point takes longest."""
    kept = [marks[-1]]
    for mark in reversed(marks[1:-1]):
        if kept[-1][1] - mark[1] >= (100 - mark[1]) / 4:
            kept.append(mark)
    return [marks[0], *reversed(kept)]


def _fitted(marks: Sequence[LevelSample]) -> Curve:
    """Least squares on the time left, by a pattern search over the knee and the last current.

    The first current only scales the times, so it has a closed form.
    """
    first, (ended, last) = marks[0][1], marks[-1]
    left = [ended - time for time, _ in marks[:-1]]
    lowest_knee = max(first, _LOWEST_KNEE)

    def trial(knee: float, log_end: float) -> tuple[float, float, float, float]:
        knee = min(max(knee, lowest_knee), _HIGHEST_KNEE)
        log_end = min(max(log_end, _LEAST_END), _MOST_END)
        end = math.exp(log_end)
        unit = Curve(first, 1, knee, (1 - end) / (100 - knee), end)
        whole = unit.seconds_to(last)
        shape = [whole - unit.seconds_to(level) for _, level in marks[:-1]]
        scale = sum(s * t for s, t in zip(shape, left, strict=True)) / sum(s * s for s in shape)
        error = sum((scale * s - t) ** 2 for s, t in zip(shape, left, strict=True))
        return error, knee, log_end, scale

    # Short of full the last current is unseen, and a guess that is too high would end in a miss.
    free_end = last >= 99
    ends = (0.04, 0.12, 0.35) if free_end else (0.04,)
    best = min(trial(knee, math.log(end)) for knee in (65, 80, 88, 96) for end in ends)
    step = 1.0
    for _ in range(24):
        _, knee, log_end, _ = best
        moves = ((4, 0), (0, 0.5), (2, -0.5), (2, 0.5)) if free_end else ((4, 0),)
        found = min(
            trial(knee + sign * step * by_knee, log_end + sign * step * by_end)
            for by_knee, by_end in moves
            for sign in (1, -1)
        )
        if found[0] < best[0]:
            best = found
        elif (step := step / 2) < 0.1:
            break
    _, knee, log_end, scale = best
    current, end = 1 / scale, math.exp(log_end) / scale
    k = (current - end) / (100 - knee)
    # Where the shape fits badly, a top-off must still get the time that this one took.
    began, level = min(marks[:-1], key=lambda mark: abs(mark[1] - _STEADY_BELOW))
    slower = max(1, (ended - began) / Curve(level, current, knee, k, end).seconds_to(last))
    return Curve(first, current / slower, knee, k / slower, end / slower)
