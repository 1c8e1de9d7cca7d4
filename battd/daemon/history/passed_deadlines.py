"""Notes each deadline as its time passes, until it is written. It does no I/O."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from battd.model.history import HEARTBEAT_S, PastDeadline
from battd.model.intent import Intent
from battd.model.snapshot import Snapshot

_MOST_UNWRITTEN = 200


class PassedDeadlines:
    def __init__(self) -> None:
        self.passed: deque[PastDeadline] = deque(maxlen=_MOST_UNWRITTEN)
        self._coming: list[PastDeadline] = []

    def observe(self, snapshot: Snapshot, intent: Intent) -> None:
        now, percent = snapshot.now.wall, snapshot.reading.percent
        for deadline in self._coming:
            if deadline.time <= now:
                was_seen = percent is not None and now - deadline.time <= HEARTBEAT_S
                reached = round(percent or 0, 1) if was_seen else None
                self.passed.append(replace(deadline, reached=reached))
        self._coming = [
            PastDeadline(d.time, d.percent, d.reason, d.origin, None)
            for d in intent.deadlines
            if (d.due_at or 0) > now
        ]

    def written(self, rows: Sequence[PastDeadline]) -> None:
        self.passed = deque((row for row in self.passed if row not in rows), _MOST_UNWRITTEN)
