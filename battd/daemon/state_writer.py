"""Keeps restore.json and the policies' memory on disk. A failure never stops the loop."""

import asyncio
from dataclasses import asdict
from pathlib import Path

from battd.model.errors import StorageFailed
from battd.model.off_plan import OffPlan
from battd.model.policy_memory import PolicyMemory
from battd.model.reason import Reason
from battd.model.settings.sections import PackSettings
from battd.recovery.release_lease import LineSettings
from battd.recovery.restore_file import RestoreState, write_restore_state
from battd.store.wishes import StoredWishes, WishStore, as_backup
from battd.system.worker import Worker, on_disk

_RETRY_S = 60

State = tuple[OffPlan, StoredWishes, PackSettings, PolicyMemory]


class StateWriter:
    def __init__(self, state_dir: Path, store: WishStore, worker: Worker) -> None:
        self._state_dir, self._store, self._worker = state_dir, store, worker
        self._restore_state: RestoreState | None = None  # as on disk
        self._memory: PolicyMemory | None = None
        self._tried: State | None = None
        self._retry_at = 0.0
        self.problem: Reason | None = None

    def is_behind(self, state: State) -> bool:
        is_due = bool(self.problem) and asyncio.get_running_loop().time() >= self._retry_at
        return is_due or state != self._tried

    async def record(self, state: State) -> None:
        self._tried, self._retry_at = state, asyncio.get_running_loop().time() + _RETRY_S
        try:
            await on_disk(self._worker, lambda: self._write(*state))
            self.problem = None
        except (StorageFailed, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else str(error)
            self.problem = Reason("state-not-saved", error=cause)

    def _write(
        self, plan: OffPlan, wishes: StoredWishes, pack: PackSettings, memory: PolicyMemory
    ) -> None:
        line = LineSettings(
            pack.baud, pack.parity, pack.stop_bits, pack.unit, pack.kind, pack.uses_pec
        )
        state = RestoreState(
            **vars(plan),
            last_deadline_id=wishes.last_deadline_id,
            pack={"device": str(pack.device), **asdict(line)} if pack.device else {},
            backup=as_backup(wishes),
        )
        if state != self._restore_state:
            write_restore_state(self._state_dir, state)
            self._restore_state = state
        if memory != self._memory:
            self._store.remember(memory)
            self._memory = memory
