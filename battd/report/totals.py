"""Sums over spans: a chart's columns, and the time spent at each level."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from battd.report.timeline import Seen, Span, Track

BANDS = 10  # 0–10, 11–20 … 91–100, so that a limit of 80 is the top of its band
_BAND_TOPS = [10 * band + 0.5 for band in range(1, BANDS)]  # as levels are shown, in whole points


@dataclass(frozen=True, slots=True)
class ChartColumn:
    """`low`, `high` and `mean` cover the time awake, and are None if there was none."""

    start: float
    end: float
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    gap_level: float | None = None  # the mean of the levels before and after a gap
    ac_s: float = 0  # a gap counts if both its ends agree
    battery_s: float = 0
    limit: int = 0  # the one that was in force for longest

    @property
    def ac_share(self) -> float | None:
        known_s = self.ac_s + self.battery_s
        return self.ac_s / known_s if known_s else None


def columns(track: Track, edges: Sequence[float]) -> list[ChartColumn]:
    return [column(track.between(start, end), start, end) for start, end in pairwise(edges)]


def column(spans: Sequence[Span], start: float, end: float) -> ChartColumn:
    levels: list[float] = []
    area = awake_s = 0.0
    gap_level = None
    by_plug: defaultdict[bool | None, float] = defaultdict(float)
    by_limit: defaultdict[int, float] = defaultdict(float)
    for span in spans:
        seconds = max(span.end - span.start, 1)  # so that a lone row counts
        by_plug[span.on_ac] += seconds
        by_limit[span.limit] += seconds
        if span.seen is Seen.AWAKE:
            levels += (span.first, span.last)
            area += seconds * (span.first + span.last) / 2
            awake_s += seconds
        else:
            gap_level = (span.first + span.last) / 2
    return ChartColumn(
        start,
        end,
        min(levels, default=None),
        max(levels, default=None),
        area / awake_s if levels else None,
        gap_level,
        by_plug[True],
        by_plug[False],
        max(by_limit, key=by_limit.__getitem__, default=0),
    )


class TimeAtLevel(NamedTuple):
    """Seconds in each band."""

    awake: list[float]
    asleep: list[float]

    @property
    def totals(self) -> list[float]:
        return [awake + asleep for awake, asleep in zip(self.awake, self.asleep, strict=True)]


def time_at_level(spans: Sequence[Span]) -> TimeAtLevel:
    found = TimeAtLevel([0.0] * BANDS, [0.0] * BANDS)
    by_seen = {Seen.AWAKE: found.awake, Seen.STEADY_GAP: found.asleep}
    for start, end, first, last, seen, _, _ in spans:
        if (bands := by_seen.get(seen)) is None:
            continue
        low, high = (first, last) if first < last else (last, first)
        lowest, highest = bisect_left(_BAND_TOPS, low), bisect_left(_BAND_TOPS, high)
        if lowest == highest:
            bands[lowest] += end - start
            continue
        edges = [low, *_BAND_TOPS[lowest:highest], high]
        for band, (bottom, top) in enumerate(pairwise(edges), lowest):
            bands[band] += (end - start) * (top - bottom) / (high - low)
    return found
