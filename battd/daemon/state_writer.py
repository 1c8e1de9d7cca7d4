"""The loop's own writes to the state directory, which must never stop it."""

import asyncio
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

from battd.model.claim import Claim
from battd.model.deadline import Origin
from battd.model.errors import StorageFailed
from battd.model.policy_memory import PolicyMemory
from battd.model.wishes import Wishes
from battd.policy.charge.arbiter import standing_claim, start_below
from battd.policy.charge.before_sleep import RECURRING_HORIZON_S
from battd.policy.charge.claims.deadlines import FULL_NOW_PATIENCE_S
from battd.recovery.release_lease import LineSettings
from battd.recovery.restore_file import RestoreState, write_restore_state
from battd.store.wishes import WishStore
from battd.system.worker import Worker

T = TypeVar("T")

_RETRY_S = 60


async def on_disk(worker: Worker, job: Callable[[], T]) -> T:
    try:
        return await worker.run(job)
    except TimeoutError:
        raise StorageFailed("the state directory's disk is not answering; try again") from None


def note_for(
    wishes: Wishes, last_deadline_id: int, upcoming: Claim | None, now: float
) -> RestoreState:
    charge, pack = wishes.settings.charge, wishes.settings.pack
    standing, override = standing_claim(charge), wishes.orders.override
    pending_until: list[float] = [
        deadline.time + (FULL_NOW_PATIENCE_S if deadline.origin == Origin.FULL_NOW else 0)
        for deadline in wishes.deadlines
    ]
    # Or stopping the daemon at shutdown would close a limit that it had just opened.
    if upcoming and upcoming.due_at and upcoming.due_at - now <= RECURRING_HORIZON_S:
        pending_until.append(upcoming.due_at)
    line = asdict(
        LineSettings(pack.baud, pack.parity, pack.stop_bits, pack.unit, pack.kind, pack.uses_pec)
    )
    return RestoreState(
        engaged=wishes.engaged,
        stop_at=standing.level,
        start_below=start_below(standing, charge),
        battery_limits={
            name.lower(): standing_claim(charge, battery=name).level
            for name, _ in charge.battery_limits
        },
        raised_to=override.level if override else 100,
        raised_until=override.until if override else 0,
        open_until=max(pending_until, default=0),
        last_deadline_id=last_deadline_id,
        mode_level=charge.mode_level or 0,
        pack={"device": str(pack.device), **line} if pack.device else {},
    )


class StateWriter:
    """Keeps the restore note and the policy's memory on disk, writing only what has changed."""

    def __init__(self, state_dir: Path, store: WishStore, worker: Worker) -> None:
        self._state_dir, self._store, self._worker = state_dir, store, worker
        self._note: RestoreState | None = None
        self._memory: tuple[PolicyMemory, bool] | None = None
        self._tried: tuple[RestoreState, PolicyMemory] | None = None
        self._retry_at = 0.0
        self.problem = ""

    def is_behind(self, note: RestoreState, memory: PolicyMemory) -> bool:
        due = bool(self.problem) and asyncio.get_running_loop().time() >= self._retry_at
        return due or (note, memory) != self._tried

    async def record(self, note: RestoreState, memory: PolicyMemory) -> None:
        self._tried = note, memory
        self._retry_at = asyncio.get_running_loop().time() + _RETRY_S
        try:
            await on_disk(self._worker, lambda: self._write(note, memory))
            self.problem = ""
        except (StorageFailed, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            self.problem = f"battd cannot save its state: {cause}."

    def _write(self, note: RestoreState, memory: PolicyMemory) -> None:
        if note != self._note:
            write_restore_state(self._state_dir, note)
            self._note = note
        if (memory, note.engaged) != self._memory:
            self._store.remember(memory, note.engaged)
            self._memory = memory, note.engaged
