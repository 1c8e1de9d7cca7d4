"""Takes requests: checks each one, stores the wish, and answers after the pass that acts on it."""

from collections.abc import Mapping, Sequence

import structlog

from battd.daemon.engine import Engine
from battd.daemon.loop import ControlLoop
from battd.model import errors, names
from battd.model.caller import Caller
from battd.model.deadline import Deadline, Origin
from battd.model.layers import parse_user_settings, show_value
from battd.model.snapshot import Reading
from battd.model.status import SettingStatus
from battd.model.text import clock_time
from battd.policy.support import require_charge_control, require_policy

log = structlog.get_logger()

_FRESH_S = 1  # ACPI caches its readings for as long


class Desk:
    def __init__(self, engine: Engine, loop: ControlLoop) -> None:
        self._engine, self._book, self._loop = engine, engine.book, loop

    async def refresh(self) -> None:
        await self._reading()

    def settings(self) -> list[SettingStatus]:
        return self._book.layers.describe()

    def deadlines(self) -> list[Deadline]:
        return sorted(self._book.deadlines.values(), key=lambda d: (d.time, d.id))

    async def set_settings(self, caller: Caller, typed: Mapping[str, object]) -> None:
        values = parse_user_settings(typed)
        reading = await self._reading()
        for key, value in values.items():
            if key == "discharge.policy":
                require_policy(reading, value)
            elif key.startswith("discharge."):
                require_policy(reading, names.Policy.FIXED_TIME)
            elif (key, value) != ("charge.mode", names.Mode.FULL):
                require_charge_control(reading)
        await self._book.set(values)
        changes = ", ".join(f"{key} = {show_value(key, value)}" for key, value in values.items())
        await self._done(caller, f"Set {changes or 'nothing'}")

    async def reset_settings(self, caller: Caller, keys: Sequence[str]) -> None:
        await self._book.reset(keys)
        await self._done(caller, "Reset settings")

    async def add_deadline(
        self, caller: Caller, time: int, percent: int, reason: str, transient: bool
    ) -> int:
        if len(reason) > names.LONGEST_REASON:
            raise errors.ReasonTooLong(
                f"the reason has {len(reason)} characters; the limit is {names.LONGEST_REASON}"
            )
        self._check_time(time)
        draft = Deadline(0, time, percent, reason, caller.uid, transient=transient)
        return await self._add(caller, draft)

    async def top_off(self, caller: Caller, time: int, percent: int) -> int:
        origin = Origin.FULL_BY if time else Origin.FULL_NOW
        if time:
            self._check_time(time)
        time = time or int(self._engine.clock.now().wall)
        return await self._add(caller, Deadline(0, time, percent, "", caller.uid, origin.value))

    async def move_deadline(
        self, caller: Caller, deadline_id: int, time: int, percent: int
    ) -> None:
        self._check_time(time)
        if percent:
            names.DEADLINE_LEVEL.parse(percent)
        await self._book.move_deadline(deadline_id, _acting_for(caller), time, percent)
        await self._done(caller, f"Moved deadline {deadline_id}")

    async def remove_deadline(self, caller: Caller, deadline_id: int) -> None:
        await self._book.remove_deadline(deadline_id, _acting_for(caller))
        await self._done(caller, f"Removed deadline {deadline_id}")

    async def cancel_top_off(self, caller: Caller) -> int:
        """Another program's deadline goes only if its time has passed, and it merely lingers."""
        now = self._engine.clock.now().wall
        ended = [d for d in self.deadlines() if d.origin != Origin.PROGRAM or d.time <= now]
        await self._book.drop(ended)
        await self._done(caller, "Cancelled the top-off" if ended else "Nothing to cancel")
        return len(ended)

    async def abandon(self, deadline_ids: Sequence[int]) -> None:
        await self._book.forget([d for d in self.deadlines() if d.id in deadline_ids])
        await self._loop.next_pass()

    async def _add(self, caller: Caller, draft: Deadline) -> int:
        names.DEADLINE_LEVEL.parse(draft.percent)
        require_charge_control(await self._reading())
        deadline = await self._book.add_deadline(draft)
        await self._done(caller, f"Added deadline {deadline.id}")
        return deadline.id

    def _check_time(self, time: int) -> None:
        now = self._engine.clock.now()
        if time <= now.wall:
            when = clock_time(time, now.wall, now.zone) if time >= 0 else str(time)
            raise errors.DeadlineInPast(f"{when} has passed; give a time in the future")
        if time > now.wall + names.FURTHEST_DEADLINE_S:
            in_ms = now.wall < time / 1000 <= now.wall + names.FURTHEST_DEADLINE_S
            remedy = "give Unix seconds, not milliseconds" if in_ms else "give a nearer time"
            raise errors.DeadlineTooFar(f"that is more than a year ahead, the limit; {remedy}")

    async def _reading(self) -> Reading:
        return (await self._loop.recent_pass(_FRESH_S)).snapshot.reading

    async def _done(self, caller: Caller, what: str) -> None:
        log.info(what, uid=caller.uid)
        self._engine.dismiss_notices()
        await self._loop.next_pass()


def _acting_for(caller: Caller) -> int | None:
    return None if caller.privileged else caller.uid
