"""Keeps the history and the knowledge, and writes both in batches."""

from collections.abc import Sequence
from pathlib import Path

from battd.learn.fold import learn
from battd.model.history import BatteryHealth, HistoryRow, Sample
from battd.model.intent import Intent
from battd.model.knowledge import Knowledge
from battd.model.snapshot import Snapshot
from battd.system.worker import Worker


class Archive:
    def __init__(self) -> None:
        self.knowledge = Knowledge()
        self.problems: tuple[str, ...] = ()  # sentences for the status

    @classmethod
    async def open(cls, state_dir: Path, worker: Worker, root: Path | None) -> "Archive":
        """Never fails. `root` stands for /, where UPower's history is looked for; None skips it."""
        return cls()

    def observe(self, snapshot: Snapshot, last: Intent | None) -> Knowledge:
        """On every pass, before `decide`. It does no I/O."""
        self.knowledge = learn(self.knowledge, snapshot, last)
        return self.knowledge

    @property
    def is_due(self) -> bool:
        """Whether `flush` should be called now."""
        return False

    async def flush(self) -> None:
        """Never fails. Also called as the daemon stops."""

    async def rows(self, since: int, until: int) -> list[HistoryRow]:
        return []

    async def health(self, snapshot: Snapshot) -> list[BatteryHealth]:
        return []

    async def clear(self) -> None:
        pass

    async def import_samples(self, samples: Sequence[Sample]) -> int:
        """Returns how many were new."""
        return 0
