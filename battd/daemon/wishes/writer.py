"""Keeps the wishes on disk equal to those in force, whatever the disk does."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from dataclasses import fields

from battd.daemon.state_writer import on_disk
from battd.model.errors import StorageFailed
from battd.store.wishes import Kept, WishStore
from battd.system.worker import Worker

Change = Callable[[Kept], Kept]

_RETRY_S = 10


class WishWriter:
    def __init__(self, store: WishStore, worker: Worker, kept: Kept) -> None:
        self._store, self._worker = store, worker
        self.kept = self._written = kept
        self.turn = asyncio.Lock()  # held from the check of a change until it is in force
        self._doubted: set[str] = set()  # parts that a failed write may have changed
        self._retry_at = 0.0

    @property
    def is_behind(self) -> bool:
        differs = self.kept is not self._written or bool(self._doubted)
        is_time = asyncio.get_running_loop().time() >= self._retry_at
        return differs and is_time and not self.turn.locked()

    async def commit(self, change: Change) -> None:
        """On disk, then in force; or neither. The caller holds `turn`."""
        before = self.kept
        await self._write(after := change(before))
        # What ended by itself in the meantime must stay ended.
        self.kept = after if self.kept is before else change(self.kept)

    def amend(self, change: Change) -> None:
        """In force at once, and on disk after the next `catch_up` that works."""
        self.kept = change(self.kept)

    async def catch_up(self) -> None:
        with contextlib.suppress(StorageFailed):
            async with self.turn:
                await self.commit(lambda kept: kept)

    async def _write(self, kept: Kept) -> None:
        store, before, given_up = self._store, self.kept, threading.Event()
        parts = self._doubted | {
            part.name
            for part in fields(kept)
            if getattr(kept, part.name) != getattr(self._written, part.name)
        }

        def save() -> None:
            store.save(kept, parts, unless=given_up.is_set)
            if given_up.is_set():  # it stalled in the commit itself, and the caller was told no
                store.save(before, parts)

        if parts:
            self._doubted = parts
            try:
                await on_disk(self._worker, save)
            except StorageFailed:
                given_up.set()
                self._retry_at = asyncio.get_running_loop().time() + _RETRY_S
                raise
        self._written, self._doubted = kept, set()
