"""Takes requests: checks each one, stores the wish, and answers after the pass that acts on it."""

from collections.abc import Mapping, Sequence

import structlog

from battd.daemon.engine import Engine, StepResult
from battd.daemon.loop import ControlLoop
from battd.learn.health import capacity_rows
from battd.model import constants, errors
from battd.model.caller import Caller
from battd.model.deadline import Deadline, Origin
from battd.model.history import (
    BatteryHealth,
    CapacityRow,
    HistoryRow,
    PastDeadline,
    Sample,
    WeekSlot,
)
from battd.model.learned.habits import DAY_S, SLOT_S, slot_of
from battd.model.requests import Override, Procedure, ProcedureRequest
from battd.model.schedule import ScheduleStatus
from battd.model.settings import units
from battd.model.settings.layers import Source, parse_user_settings, show_value
from battd.model.sleep import SleepKind
from battd.model.snapshot import Reading
from battd.model.status import Choice, SettingStatus
from battd.model.text import clock_time
from battd.policy.charge.claims.deadlines import scheduled
from battd.policy.choices import choices
from battd.policy.messages.explain import account
from battd.policy.validation import (
    require_charge_control,
    require_level,
    require_procedure,
    require_settings,
)

log = structlog.get_logger()

_A_SUNDAY = 3 * DAY_S
_FRESH_S = 1  # ACPI caches its readings for as long


class Handlers:
    def __init__(self, engine: Engine, loop: ControlLoop) -> None:
        self._engine, self._wish_manager, self._loop = engine, engine.wish_manager, loop

    async def refresh(self) -> None:
        await self._reading()

    def settings(self) -> list[SettingStatus]:
        return self._wish_manager.layers.describe()

    async def choices(self) -> list[Choice]:
        return list(choices(await self._reading(), self._wish_manager.layers.settings))

    def deadlines(self) -> list[Deadline]:
        return sorted(self._wish_manager.deadlines.values(), key=lambda d: (d.time, d.id))

    async def set_settings(self, caller: Caller, typed: Mapping[str, object]) -> None:
        values = parse_user_settings(typed)
        require_settings(await self._reading(), values, self._wish_manager.settings_with(values))
        adopted = self._wish_manager.layers.source("charge.battery_limits") is Source.FOUND
        if adopted and "charge.limit" in values:  # they must not outlast a limit that is asked for
            values = {"charge.battery_limits": (), **values}
        if "charge.limit" in values and self._wish_manager.layers.settings.charge.limit_at_cv:
            values = {"charge.limit_at_cv": False, **values}  # or the level would be ignored
        if self._wish_manager.orders.override and {"charge.limit", "charge.mode"} & values.keys():
            await self._wish_manager.order(override=None)  # the newer wish is the one that is meant
        await self._wish_manager.set(values)
        changes = ", ".join(f"{key} = {show_value(key, value)}" for key, value in values.items())
        result = await self._done(caller, f"Set {changes or 'nothing'}")
        if any(key.startswith("charge.") for key in values):
            _report_refusal(result)

    async def reset_settings(self, caller: Caller, keys: Sequence[str]) -> None:
        await self._wish_manager.reset(keys)
        await self._done(caller, "Reset settings")

    async def add_deadline(
        self, caller: Caller, time: int, percent: int, reason: str, transient: bool
    ) -> int:
        if len(reason) > constants.LONGEST_REASON:
            raise errors.ReasonTooLong(
                f"the reason has {len(reason)} characters; the limit is {constants.LONGEST_REASON}"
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
            constants.DEADLINE_LEVEL.parse(percent)
        await self._wish_manager.move_deadline(deadline_id, _acting_for(caller), time, percent)
        await self._done(caller, f"Moved deadline {deadline_id}")

    async def remove_deadline(self, caller: Caller, deadline_id: int) -> None:
        await self._wish_manager.remove_deadline(deadline_id, _acting_for(caller))
        await self._done(caller, f"Removed deadline {deadline_id}")

    async def cancel_top_off(self, caller: Caller) -> int:
        """Another program's deadline goes only if its time has passed, and it merely lingers."""
        now = self._engine.clock.now()
        ended = [d for d in self.deadlines() if d.origin != Origin.PROGRAM or d.time <= now.wall]
        await self._wish_manager.drop(ended)
        weekly = [
            d
            for d in scheduled(self._wish_manager.wishes, now)
            if self._engine.is_topping_off_for(d.id)
        ]
        if weekly:
            await self._wish_manager.plan.finish(weekly, now)
        # A prediction goes only if nothing else was meant, since the user may still count on it.
        count = len(ended) + len(weekly) or int(self._engine.decline_prediction())
        await self._done(caller, "Cancelled the top-off" if count else "Nothing to cancel")
        return count

    def schedules(self) -> list[ScheduleStatus]:
        return self._wish_manager.plan.describe(self._engine.clock.now())

    async def add_schedule(
        self, caller: Caller, days: Sequence[int], minute: int, percent: int
    ) -> int:
        require_charge_control(await self._reading())
        now = self._engine.clock.now()
        entry = await self._wish_manager.plan.add(
            days, minute, percent, now, self._wish_manager.new_id
        )
        await self._done(caller, f"Added entry {entry} to the plan")
        return entry

    async def remove_schedule(self, caller: Caller, entry: int) -> None:
        await self._wish_manager.plan.remove(entry)
        await self._done(caller, f"Removed entry {entry} from the plan")

    async def skip_schedule(self, caller: Caller, entry: int) -> int:
        skipped = await self._wish_manager.plan.skip(entry, self._engine.clock.now())
        await self._done(caller, "Skipped a planned top-off")
        return skipped

    async def override_limit(self, caller: Caller, percent: int, until: int) -> None:
        """A percent of 0 ends the override."""
        if percent:
            constants.CHARGE_LIMIT.parse(percent)
            self._check_time(until)
            require_level(require_charge_control(await self._reading()), percent)
        await self._wish_manager.order(override=Override(percent, until) if percent else None)
        if percent:
            _report_refusal(await self._done(caller, f"Set the limit to {percent}% for a while"))
        else:
            await self._done(caller, "Ended the override")

    async def start_procedure(self, caller: Caller, name: str) -> None:
        procedure = Procedure(units.OneOf(tuple(Procedure)).parse(name))
        require_procedure(await self._reading(), procedure)
        await self._wish_manager.order(
            errand=ProcedureRequest(procedure, self._engine.clock.now().wall)
        )
        result = await self._done(caller, f"Asked to {procedure}")
        if refusals := result.snapshot.reading.refusals:
            await self.stop_procedure(caller)  # or a retry would begin it hours later, unasked
            raise errors.HardwareRefused(f"{refusals[0]} Nothing was started.")
        if self._wish_manager.orders.errand is None and result.intent.halted_by:
            raise errors.NotSupported(
                f"it cannot start now: {result.intent.halted_by}; see `battctl status`"
            )

    async def stop_procedure(self, caller: Caller) -> bool:
        running = self._engine.halt_procedure()
        await self._wish_manager.order(errand=None)
        await self._done(caller, "Stopped the procedure" if running else "No procedure to stop")
        return running

    async def announce_sleep(self, caller: Caller, stage: str, kind: str, action: str) -> None:
        if not caller.privileged:
            raise errors.NotAuthorized("only the system's sleep hook may announce a sleep")
        sleep_kind = SleepKind(units.OneOf(tuple(SleepKind)).parse(kind))
        if units.OneOf(("pre", "post")).parse(stage) == "post":
            self._engine.sleep_coordinator.resumed()
            return
        # Before systemd 248 the hook is not told which stage of suspend-then-hibernate this is.
        stays_in_memory = (action or kind).removesuffix("-after-failed-hibernate") in (
            "suspend",
            "hybrid-sleep",
        )
        await self._engine.sleep_coordinator.going(sleep_kind, hibernating_now=not stays_in_memory)

    async def history(self, since: int, until: int) -> list[HistoryRow]:
        return await self._engine.history_service.rows(since, until)

    async def health(self) -> list[BatteryHealth]:
        return await self._engine.history_service.health(
            (await self._loop.recent_pass(_FRESH_S)).snapshot
        )

    async def capacity(self) -> list[CapacityRow]:
        return capacity_rows(await self._engine.history_service.days(self._engine.clock.now().wall))

    def week(self) -> list[WeekSlot]:
        pattern = self._engine.history_service.knowledge.habits.pattern
        return [
            WeekSlot(day, second // 60, pattern.departures[slot], pattern.hours_plugged[slot])
            for day in range(1, 8)
            for second in range(0, DAY_S, SLOT_S)
            for slot in [slot_of(_A_SUNDAY + day * DAY_S + second)]
        ]

    async def past_deadlines(self, since: int, until: int) -> list[PastDeadline]:
        return await self._engine.history_service.past_deadlines(since, until)

    async def explain(self) -> list[tuple[str, str]]:
        latest = await self._loop.recent_pass(_FRESH_S)
        return account(
            latest.snapshot, latest.wishes, self._engine.history_service.knowledge, latest.intent
        )

    async def import_history(self, caller: Caller, samples: Sequence[Sample]) -> int:
        added = await self._engine.history_service.import_samples(samples)
        await self._done(caller, f"Imported {added} samples")
        return added

    async def clear_history(self, caller: Caller) -> None:
        await self._engine.history_service.clear()
        self._engine.forget_prediction()
        await self._done(caller, "Cleared the history")

    async def abandon(self, deadline_ids: Sequence[int]) -> None:
        await self._wish_manager.forget([d for d in self.deadlines() if d.id in deadline_ids])
        await self._loop.next_pass()

    async def _add(self, caller: Caller, draft: Deadline) -> int:
        constants.DEADLINE_LEVEL.parse(draft.percent)
        require_charge_control(await self._reading())
        deadline = await self._wish_manager.add_deadline(draft)
        await self._done(caller, f"Added deadline {deadline.id}")
        return deadline.id

    def _check_time(self, time: int) -> None:
        now = self._engine.clock.now()
        if time <= now.wall:
            when = clock_time(time, now.wall, now.zone) if time >= 0 else str(time)
            raise errors.DeadlineInPast(f"{when} has passed; give a time in the future")
        if time > now.wall + constants.FURTHEST_DEADLINE_S:
            in_ms = now.wall < time / 1000 <= now.wall + constants.FURTHEST_DEADLINE_S
            remedy = "give Unix seconds, not milliseconds" if in_ms else "give a nearer time"
            raise errors.DeadlineTooFar(f"that is more than a year ahead, the limit; {remedy}")

    async def _reading(self) -> Reading:
        return (await self._loop.recent_pass(_FRESH_S)).snapshot.reading

    async def _done(self, caller: Caller, what: str) -> StepResult:
        log.info(what, uid=caller.uid)
        self._engine.dismiss_notices()
        return await self._loop.next_pass()


def _report_refusal(result: StepResult) -> None:
    if refusals := result.snapshot.reading.refusals:
        raise errors.HardwareRefused(
            f"{refusals[0]} The setting is kept, and battd will try again."
        )


def _acting_for(caller: Caller) -> int | None:
    return None if caller.privileged else caller.uid
