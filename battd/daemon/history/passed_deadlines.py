"""Notes each deadline as its time passes, until it is written. It does no I/O."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from battd.model.deadline import Origin
from battd.model.history import HEARTBEAT_S, PREDICTED, PastDeadline
from battd.model.intent import Intent
from battd.model.snapshot import Snapshot
from battd.model.wishes import Wishes
from battd.policy.charge.claims.deadlines import scheduled

_MOST_UNWRITTEN = 200


class PassedDeadlines:
    def __init__(self) -> None:
        self.passed: deque[PastDeadline] = deque(maxlen=_MOST_UNWRITTEN)
        self._coming: list[PastDeadline] = []

    def observe(self, snapshot: Snapshot, wishes: Wishes, intent: Intent) -> None:
        now, percent = snapshot.now.wall, snapshot.reading.percent
        for deadline in self._coming:
            if deadline.time <= now:
                was_seen = percent is not None and now - deadline.time <= HEARTBEAT_S
                reached = round(percent or 0, 1) if was_seen else None
                self.passed.append(replace(deadline, reached=reached))
        self._coming = [d for d in _deadlines(snapshot, wishes, intent) if d.time > now]

    def written(self, rows: Sequence[PastDeadline]) -> None:
        self.passed = deque((row for row in self.passed if row not in rows), _MOST_UNWRITTEN)


def _deadlines(snapshot: Snapshot, wishes: Wishes, intent: Intent) -> Iterator[PastDeadline]:
    for stated in (*wishes.deadlines, *scheduled(wishes, snapshot.now)):
        if stated.origin != Origin.FULL_NOW:
            yield PastDeadline(stated.time, stated.percent, stated.reason, str(stated.origin), None)
    if intent.forecast and (prediction := intent.forecast.prediction):
        yield PastDeadline(int(prediction.due), 100, "", PREDICTED, None)
