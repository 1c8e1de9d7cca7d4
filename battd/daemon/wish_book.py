"""Keeps what users ask for: each change is checked, then stored, and only then in force."""

import asyncio
import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import structlog

from battd.daemon.disk import on_disk
from battd.daemon.planner import Planner
from battd.model import errors, names
from battd.model.deadline import Deadline, Origin
from battd.model.kinds import BatteryLimits
from battd.model.layers import KEYS, Layers, Source, find_key, parse_user_setting, show_value
from battd.model.orders import Errand, Orders, Override
from battd.model.settings import Settings
from battd.model.snapshot import Reading
from battd.model.wishes import Wishes
from battd.store.note import Note
from battd.store.wishes import Stored, WishStore
from battd.system.worker import Worker

log = structlog.get_logger()

_ASKED = (Source.CONFIG, Source.USER)


class WishBook:
    def __init__(self, store: WishStore, worker: Worker, layers: Layers, stored: Stored) -> None:
        self._store, self._worker = store, worker
        self._changing = asyncio.Lock()
        self.layers = _with_stored(layers, stored)
        self.deadlines = {deadline.id: deadline for deadline in stored.deadlines}
        self.orders = stored.orders
        self.plan = Planner(store, worker, stored.schedules)
        self.last_deadline_id = stored.last_deadline_id
        self._surveyed, self._engaged = stored.surveyed, stored.engaged

    @property
    def wishes(self) -> Wishes:
        settings = self.layers.settings
        keys = ["charge.mode", "charge.drain", "charge.pause_above", "discharge.choose_source"]
        if settings.charge.mode != names.Mode.FULL:
            keys += ["charge.limit", "charge.start", "charge.battery_limits", "charge.mode_level"]
        # For good: once battd has set a level, it is battd's to put back.
        self._engaged = (
            self._engaged
            or bool(
                self.deadlines or self.plan.schedules or self.orders.override or self.orders.errand
            )
            or any(self.layers.source(key) in _ASKED for key in keys)
        )
        return Wishes(
            settings,
            tuple(self.deadlines.values()),
            self._engaged,
            self.orders,
            self.plan.schedules,
        )

    def settings_with(self, values: Mapping[str, Any]) -> Settings:
        return self.layers.with_layer(Source.USER, {**self.layers[Source.USER], **values}).settings

    async def order(self, **changes: Override | Errand | None) -> None:
        async with self._changing:
            orders = replace(self.orders, **changes)  # type: ignore[arg-type]
            await on_disk(self._worker, lambda: self._store.put_orders(orders))
            self.orders = orders

    async def fulfil(self, done: Orders) -> None:
        """Spares an order that has been replaced since the caller looked."""
        override, errand = self.orders.override, self.orders.errand
        self.orders = Orders(
            None if override == done.override else override,
            None if errand == done.errand else errand,
        )
        with contextlib.suppress(errors.StorageFailed):
            await self.order()

    async def note_missed_alarm(self) -> None:
        await self._take(Source.USER, {"sleep.alarm_missed": True})

    async def set_config(self, values: Mapping[str, Any]) -> None:
        async with self._changing:
            self.layers = self.layers.with_layer(Source.CONFIG, values)

    async def set(self, values: Mapping[str, Any]) -> None:
        await self._change(Source.USER, values, ())

    async def reset(self, typed_keys: Sequence[str]) -> None:
        """No keys means all of them."""
        keys = [find_key(typed) for typed in typed_keys] or KEYS
        await self._change(Source.USER, {}, keys)

    def needs_survey(self, reading: Reading) -> bool:
        return not self._surveyed and any(battery.stop_at for battery in reading.batteries)

    async def adopt(self, reading: Reading) -> None:
        """A limit that the firmware held before battd came is the user's, and is kept."""
        levels = [
            (b.stop_at, b.start_below if b.abilities.starts else None)
            for b in reading.batteries
            if b.stop_at
        ]
        self._surveyed = True
        stop_at, start_below = min(levels, key=lambda pair: pair[0])
        found: dict[str, Any] = {}
        if names.CHARGE_LIMIT.lowest <= stop_at < 100 and not self._engaged:
            found = {"charge.mode": names.Mode.LIMIT.value, "charge.limit": stop_at}
            if start_below and 10 <= start_below < stop_at and start_below != stop_at - 5:
                found["charge.start"] = start_below
            others = {b.name: b.stop_at for b in reading.batteries if (b.stop_at or 0) > stop_at}
            if others:
                with contextlib.suppress(errors.InvalidValue):  # a name that no setting can hold
                    found["charge.battery_limits"] = BatteryLimits().parse(others)
            log.info("Adopted the limit that was already set", limit=stop_at)
        await self._take(Source.FOUND, found, surveyed=True)

    async def recover(self, note: Note) -> None:
        """Saves what the note knows when the database is lost."""
        self._surveyed = self._engaged = True
        values: dict[str, Any] = {}
        if note.stop_at < 100:
            values = {"charge.mode": names.Mode.LIMIT.value, "charge.limit": note.stop_at}
        await self._take(Source.USER, values, surveyed=True, engaged=True)

    def new_id(self) -> int:
        """Spent even if the write that it is for fails, since that may yet land."""
        self.last_deadline_id += 1
        return self.last_deadline_id

    async def add_deadline(self, draft: Deadline) -> Deadline:
        """The draft's id is ignored. Asking twice for the same top-off makes only one."""
        async with self._changing:
            twins = [old for old in self.deadlines.values() if _is_repeat(draft, old)]
            if twins and draft.origin == Origin.FULL_BY:
                return twins[0]
            if len(self.deadlines) - len(twins) >= names.MOST_DEADLINES:
                raise errors.TooManyDeadlines(
                    f"there are already {names.MOST_DEADLINES} deadlines, the limit; remove one"
                )
            deadline = await self._put(replace(draft, id=self.new_id()))
            await self._remove(twins)
            return deadline

    async def move_deadline(
        self, deadline_id: int, uid: int | None, time: int, percent: int
    ) -> None:
        """A uid of None may move anybody's. A percent of 0 keeps the level."""
        async with self._changing:
            old = self._owned(deadline_id, uid)
            origin = Origin.FULL_BY.value if old.origin == Origin.FULL_NOW else old.origin
            await self._put(replace(old, time=time, percent=percent or old.percent, origin=origin))

    async def remove_deadline(self, deadline_id: int, uid: int | None) -> None:
        async with self._changing:
            await self._remove([self._owned(deadline_id, uid)])

    async def drop(self, deadlines: Sequence[Deadline]) -> None:
        """Spares any that has been moved since the caller looked."""
        async with self._changing:
            await self._remove([d for d in deadlines if self.deadlines.get(d.id) == d])

    async def forget(self, deadlines: Sequence[Deadline]) -> None:
        """Like `drop`, for deadlines that are over whether or not the disk works."""
        over = [self.deadlines.pop(d.id) for d in deadlines if self.deadlines.get(d.id) == d]
        with contextlib.suppress(errors.StorageFailed):  # they are over at the next start too
            await self._remove(over)

    def _owned(self, deadline_id: int, uid: int | None) -> Deadline:
        deadline = self.deadlines.get(deadline_id)
        if deadline is None:
            raise errors.NoSuchDeadline(
                f"there is no deadline {deadline_id}; `battctl deadline list` shows them"
            )
        if uid not in (None, deadline.owner):
            raise errors.NotOwner(
                f"deadline {deadline_id} belongs to user {deadline.owner}; ask them, or use sudo"
            )
        return deadline

    async def _put(self, deadline: Deadline) -> Deadline:
        last_id = self.last_deadline_id
        await on_disk(self._worker, lambda: self._store.put_deadline(deadline, last_id))
        self.deadlines[deadline.id] = deadline
        return deadline

    async def _remove(self, deadlines: Sequence[Deadline]) -> None:
        if ids := [deadline.id for deadline in deadlines]:
            await on_disk(self._worker, lambda: self._store.remove_deadlines(ids))
            for deadline_id in ids:
                self.deadlines.pop(deadline_id, None)

    async def _take(self, source: Source, values: Mapping[str, Any], **facts: int) -> None:
        """A change that nobody is waiting for holds even if it cannot be stored."""
        self.layers = self.layers.with_layer(source, {**self.layers[source], **values})
        try:
            await self._change(source, values, (), **facts)
        except errors.StorageFailed as error:
            log.warning(str(error))

    async def _change(
        self, source: Source, values: Mapping[str, Any], removed: Sequence[str], **facts: int
    ) -> None:
        async with self._changing:
            kept = {key: value for key, value in self.layers[source].items() if key not in removed}
            layers = self.layers.with_layer(source, {**kept, **values})
            texts = dict.fromkeys(removed) | {k: show_value(k, v) for k, v in values.items()}
            await on_disk(self._worker, lambda: self._store.set_settings(source, texts, **facts))
            self.layers = self.layers.with_layer(source, layers[source])


def _is_repeat(draft: Deadline, old: Deadline) -> bool:
    if draft.origin == Origin.PROGRAM or (draft.origin, draft.owner) != (old.origin, old.owner):
        return False
    return draft.origin == Origin.FULL_NOW or (draft.time, draft.percent) == (old.time, old.percent)


def _with_stored(layers: Layers, stored: Stored) -> Layers:
    """A stored value that no longer fits is passed over, and stays on disk."""
    for source in (Source.FOUND, Source.USER):
        values = {}
        for key, text in stored.settings.get(source, {}).items():
            try:
                values[key] = parse_user_setting(key, text)[1]
            except errors.BattdError as error:
                log.warning(f"Passing over a stored setting: {error}")
        # Two values may fit only together, so all are tried first, and then each by itself.
        try:
            layers = layers.with_layer(source, values)
        except errors.InvalidValue:
            for key, value in values.items():
                try:
                    layers = layers.with_layer(source, {**layers[source], key: value})
                except errors.InvalidValue as error:
                    log.warning(f"Passing over the stored {key}: {error}")
    return layers
