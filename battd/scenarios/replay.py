"""Runs the daemon's own `learn` and `decide` over a log, on a battery that obeys them.

The log gives the times on the charger and the charge used off it; the level follows the replayed
limits. Any row may be the last before a suspend, so each pass prepares for one. Between two rows,
only the wake alarm causes a pass.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import cache

from battd.learn.departures.gaps import GAP_S, level_after, seconds_plugged
from battd.learn.update import learn
from battd.model.capabilities import Capabilities
from battd.model.history import Sample
from battd.model.intent import Intent
from battd.model.learned.habits import Observation
from battd.model.learned.knowledge import Knowledge
from battd.model.settings.sections import Charge, Learning, Settings
from battd.model.snapshot import (
    Battery,
    ChargeDirection,
    ControlKind,
    Host,
    Moment,
    Phase,
    Reading,
    Snapshot,
)
from battd.model.snapshot_checker import without_glitches
from battd.model.status_builder import status_of
from battd.model.wishes import Wishes
from battd.policy.decide import PolicyState, decide

_CONTROL, _CAPABILITIES = ControlKind.THRESHOLD, Capabilities("a threshold", limits=(80, 100))
_HOST = Host(Phase.SUSPENDING, gives_notice=True, no_alarm="")
_LONGEST_SKIP_S = 3600  # with no event, the level and the hour change a decision only slowly


@dataclass(frozen=True, slots=True)
class LimitChange:
    time: int  # Unix seconds
    utc_offset_s: int
    limit: int
    reason: str

    def shown_time(self, with_offset: bool) -> str:
        local = datetime.fromtimestamp(self.time, _zone(self.utc_offset_s))
        return (local if with_offset else local.replace(tzinfo=None)).isoformat()


@cache
def _zone(offset_s: int) -> timezone:
    return timezone(timedelta(seconds=offset_s))


def replay(
    samples: Sequence[Sample], mode: str, on_progress: Callable[[int], None] = lambda _: None
) -> list[LimitChange]:
    """Each change of the limit."""
    if not samples:
        return []
    first, *rest = without_glitches(samples)
    laptop = _ReplayedLaptop(mode, first)
    for done, sample in enumerate(rest, 2):
        laptop.go_to(sample)
        on_progress(done)
    return laptop.changes


def _observation(sample: Sample) -> Observation:
    return Observation(sample.time, sample.time, sample.utc_offset_s, sample.percent, sample.on_ac)


class _ReplayedLaptop:
    def __init__(self, mode: str, first: Sample) -> None:
        learning = Learning(desk_level=None)  # so that the limits are 80 and 100 only
        self._wishes = Wishes(Settings(charge=Charge(mode=mode), learning=learning))
        self._knowledge, self._state = Knowledge(), PolicyState()
        self._intent: Intent | None = None
        self._row, self._level, self._limit = _observation(first), first.percent, 100
        self._decided_on: object = None
        self._decide_again_at = -math.inf
        self.changes: list[LimitChange] = []
        self._observe(after_gap=True)

    def go_to(self, sample: Sample) -> None:
        a, b = self._row, _observation(sample)
        limits = [(a.wall, self._limit)]
        while self._intent and (alarm := self._intent.wake_at) and math.ceil(alarm) < b.wall:
            # Nothing is known of the gap until it ends, so the charger is taken to be there still.
            time = max(math.ceil(alarm), limits[-1][0] + 1)
            self._decide(self._snapshot(time, self._charged(limits, a.wall, time)))
            limits.append((time, self._limit))
        if plugged_s := seconds_plugged(a, b):
            start = a.wall if a.on_ac else b.wall - plugged_s
            self._level = self._charged(limits, start, start + plugged_s)
        else:
            self._level = min(max(self._level + b.percent - a.percent, 0), 100)
        self._row = b
        self._observe(after_gap=b.wall - a.wall > GAP_S)

    def _charged(self, limits: Sequence[tuple[float, int]], start: float, end: float) -> float:
        level = self._level
        for (since, limit), (until, _) in zip(limits, [*limits[1:], (end, 0)], strict=True):
            if level < limit and (seconds := min(until, end) - max(since, start)) > 0:
                level = min(level_after(level, seconds), limit)
        return level

    def _snapshot(self, time: float, level: float) -> Snapshot:
        row = self._row
        if not row.on_ac:
            flow = ChargeDirection.DISCHARGING
        elif level < self._limit:
            flow = ChargeDirection.CHARGING
        else:
            flow = ChargeDirection.FULL if level == 100 else ChargeDirection.IDLE
        battery = Battery("BAT0", level, flow, control=_CONTROL, capabilities=_CAPABILITIES)
        now = Moment(time, time, _zone(row.offset))
        return Snapshot(now, Reading((battery,), row.on_ac), None, _HOST)

    def _observe(self, after_gap: bool) -> None:
        row = self._row
        snapshot = self._snapshot(row.wall, self._level)
        self._knowledge = learn(self._knowledge, snapshot, self._intent)
        habits = self._knowledge.habits
        facts = (snapshot.reading.batteries[0].flow, habits.stay is None, row.offset)
        if after_gap or facts != self._decided_on or row.wall >= self._decide_again_at:
            self._decided_on = facts
            self._decide(snapshot)

    def _decide(self, snapshot: Snapshot) -> None:
        intent, self._state = decide(snapshot, self._wishes, self._knowledge, self._state)
        time, limit = int(snapshot.now.wall), intent.targets[0].stop_at
        self._intent = intent
        self._decide_again_at = time + min(intent.look_again_s, _LONGEST_SKIP_S)
        if limit != self._limit or not self.changes:
            reason = status_of(snapshot, intent).reason
            self.changes.append(LimitChange(time, self._row.offset, limit, reason))
        self._limit = limit
