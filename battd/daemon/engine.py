"""One pass, with no bus: sense, decide, record, apply. Clock, hardware and store are passed in."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from pathlib import Path

from battd import __version__
from battd.daemon.history.service import HistoryService
from battd.daemon.sleep.coordinator import SleepCoordinator
from battd.daemon.state_writer import StateWriter, note_for, on_disk
from battd.daemon.wishes.manager import WishManager
from battd.hardware.device import Device
from battd.model.alert import alerts_of
from battd.model.capabilities import Action
from battd.model.constants import State
from battd.model.deadline import Origin
from battd.model.describe import describe, describe_battery, rounded
from battd.model.intent import Intent
from battd.model.policy_memory import ChargeMemory, HabitMemory, PolicyMemory
from battd.model.requests import TemporaryRequests
from battd.model.settings.layers import Layers
from battd.model.snapshot import Phase, Snapshot, Workload
from battd.model.status import Status
from battd.model.wishes import Wishes
from battd.policy.charge.claims.predicted import declined
from battd.policy.decide import PolicyState, decide, with_learned_limit
from battd.recovery.restore_file import RestoreState, read_restore_state
from battd.store.wishes import WishStore
from battd.system.clock import Clock
from battd.system.worker import Worker

_POLL_S = 30
_LONGEST_REST_S = 600  # well within the history's heartbeat
_SHORTEST_WAIT_S = 0.02
_MOST_PASSES = 3  # a write, another that its result calls for, and the reading of that
_WAIT_FOR_DISK_S = 1  # a slower disk is left to finish behind the loop


@dataclass(frozen=True, slots=True)
class StepResult:
    snapshot: Snapshot
    intent: Intent
    wishes: Wishes
    wait_s: float  # real seconds until the next one
    rest_s: float = 0  # or this long, if glances show no change; 0 if they will not do

    @property
    def problems(self) -> tuple[str, ...]:
        return self.snapshot.reading.problems + self.intent.warnings

    @property
    def status(self) -> Status:
        reading, intent, upcoming = self.snapshot.reading, self.intent, self.intent.next_deadline
        override = None if intent.fulfilled.override else self.wishes.orders.override
        return replace(
            describe(reading),
            reason=intent.reason,
            state=intent.state.value,
            limit=self.wishes.settings.charge.limit,
            mode=self.wishes.settings.charge.mode,
            policy=self.wishes.settings.discharge.policy,
            active_policy=intent.policy,
            next_deadline=_whole(upcoming.due_at) if upcoming else None,
            top_off_start=_whole(upcoming.starts_at) if upcoming else None,
            expected_percent=rounded(upcoming.expected, 0) if upcoming else None,
            time_to_empty_s=_whole(intent.time_to_empty_s),
            override_limit=override.level if override else None,
            override_until=override.until if override else None,
            while_asleep=intent.while_asleep or None,
            while_off=intent.while_off or None,
            problems=self.problems,
            alerts=alerts_of(self.problems),
            version=__version__,
            batteries=tuple(describe_battery(b, intent.target(b.name)) for b in reading.batteries),
        )


def _is_at_rest(result: StepResult) -> bool:
    """The firmware is in charge, and nothing that a glance leaves out could call for an act."""
    snapshot, intent = result.snapshot, result.intent
    return (
        intent.state in (State.HOLDING, State.FULL, State.ON_BATTERY, State.NO_BATTERY)
        and snapshot.host.phase is Phase.AWAKE
        and not (snapshot.reading.pack or result.problems or intent.notice)
        and all(target.action is Action.AUTO for target in intent.targets)
    )


def _whole(seconds: float | None) -> int | None:
    return None if seconds is None else int(seconds)


class Engine:
    def __init__(
        self,
        clock: Clock,
        hardware: Device,
        sleep_coordinator: SleepCoordinator,
        wish_manager: WishManager,
        recorder: StateWriter,
        history_service: HistoryService,
        sample_workload: Callable[[], Workload | None],
        memory: PolicyMemory,
    ) -> None:
        self.clock, self.wish_manager, self.sleep_coordinator = (
            clock,
            wish_manager,
            sleep_coordinator,
        )
        self._hardware, self._recorder, self._sample_workload = hardware, recorder, sample_workload
        self._state = PolicyState.remembering(memory)
        self.history_service = history_service
        self._intent: Intent | None = None
        self._writes: set[asyncio.Future[None]] = set()
        self._notices: tuple[str, ...] = ()

    @classmethod
    async def open(
        cls,
        clock: Clock,
        hardware: Device,
        sleep_coordinator: SleepCoordinator,
        layers: Layers,
        state_dir: Path,
        disk: Worker,
        sample_workload: Callable[[], Workload | None],
        root: Path | None = None,
    ) -> "Engine":
        store = WishStore(state_dir)
        stored = await on_disk(disk, store.load)
        note = await on_disk(disk, lambda: read_restore_state(state_dir)) or RestoreState(
            engaged=False
        )
        wish_manager = WishManager(store, disk, layers, stored)
        wish_manager.last_deadline_id = max(wish_manager.last_deadline_id, note.last_deadline_id)
        await wish_manager.forget([deadline for deadline in stored.deadlines if deadline.transient])
        recorder = StateWriter(state_dir, store, disk)
        history_service = await HistoryService.open(state_dir, disk, root)
        engine = cls(
            clock,
            hardware,
            sleep_coordinator,
            wish_manager,
            recorder,
            history_service,
            sample_workload,
            stored.memory,
        )
        if stored.set_aside:
            engine._notices = (
                f"The settings database was damaged, and is kept as {stored.set_aside.name}; "
                "check your settings and deadlines.",
            )
            if note.engaged:
                await wish_manager.recover(note)
        return engine

    @property
    def note(self) -> RestoreState:
        upcoming = self._intent.next_deadline if self._intent else None
        return note_for(
            self.wish_manager.wishes,
            self.wish_manager.last_deadline_id,
            upcoming,
            self.clock.now().wall,
        )

    def is_topping_off_for(self, deadline_id: int) -> bool:
        return any(t.deadline_id == deadline_id for t in self._state.charge.memory.top_offs)

    def dismiss_notices(self) -> None:
        self._notices = ()

    def halt_procedure(self) -> bool:
        """Also keeps the setting's drain from starting again before the next plug."""
        memory = self._state.charge.memory
        if memory.progress:
            self._remember(replace(memory, progress=None, drain_halted=True))
        return memory.progress is not None

    def decline_prediction(self) -> bool:
        """Returns whether there was one."""
        memory = self._state.charge.memory
        self._remember(replace(memory, habits=declined(memory.habits)))
        return self._state.charge.memory != memory

    def forget_prediction(self) -> None:
        self._remember(replace(self._state.charge.memory, habits=HabitMemory()))

    def _remember(self, memory: ChargeMemory) -> None:
        self._state = replace(self._state, charge=replace(self._state.charge, memory=memory))

    async def step(self) -> StepResult:
        """What a write changed is read back at once, so that the status is of what is in force."""
        for _ in range(_MOST_PASSES):
            result, changed = await self._pass()
            if not changed:
                break
        return result

    async def _pass(self) -> tuple[StepResult, bool]:
        # First, since a resume that it notices changes how the hardware is treated.
        host = self.sleep_coordinator.sense(self.clock.now())
        reading = await self._hardware.sense()
        if self.wish_manager.needs_survey(reading):
            await self._briefly(self.wish_manager.adopt(reading))
        if notices := tuple(
            filter(None, (*self._notices, self._recorder.problem, *self.history_service.problems))
        ):
            reading = replace(reading, problems=reading.problems + notices)
        workload = self._sample_workload() if self._intent and self._intent.wants_workload else None
        now = self.clock.now()
        self.wish_manager.follow_clock(now)
        snapshot, wishes = Snapshot(now, reading, workload, host), self.wish_manager.wishes

        knowledge = self.history_service.observe(snapshot, self._intent)
        wishes = with_learned_limit(wishes, snapshot, knowledge)
        intent, self._state = decide(snapshot, wishes, knowledge, self._state)

        self._intent = intent
        self.history_service.note_deadlines(snapshot, wishes, intent)
        if intent.finished:
            await self._briefly(self.wish_manager.forget(intent.finished))
        if weekly := [over for over in intent.finished if over.origin == Origin.SCHEDULE]:
            await self._briefly(self.wish_manager.plan.finish(weekly, snapshot.now))
        if intent.fulfilled != TemporaryRequests():
            await self._briefly(self.wish_manager.fulfil(intent.fulfilled))
        # Before the hardware changes, so that a crash finds the note that undoes it.
        note, memory = self.note, self._state.memory
        if self._recorder.is_behind(note, memory):
            await self._briefly(self._recorder.record(note, memory))
        applied = await self._hardware.apply(intent)
        alarm_failed = self.sleep_coordinator.apply(intent.wake_at)
        if self.wish_manager.is_behind:
            await self._briefly(self.wish_manager.catch_up())
        if self.history_service.is_due:
            await self._briefly(self.history_service.flush())

        wait_s = self.clock.real_seconds(min(intent.look_again_s, _POLL_S))
        wait_s = max(min(wait_s, applied.look_again_s), _SHORTEST_WAIT_S)
        result = StepResult(snapshot, intent, wishes, wait_s)
        is_saved = not (self._writes or self.wish_manager.is_behind or self._recorder.problem)
        is_soon = min(applied.look_again_s, intent.look_again_s) <= _POLL_S
        if is_saved and not (is_soon or applied.changed) and _is_at_rest(result):
            rest_s = self.clock.real_seconds(min(intent.look_again_s, _LONGEST_REST_S))
            result = replace(result, rest_s=min(rest_s, applied.look_again_s))
        return result, applied.changed or alarm_failed

    async def _briefly(self, write: Awaitable[None]) -> None:
        task = asyncio.ensure_future(write)
        self._writes.add(task)
        task.add_done_callback(self._writes.discard)
        if (await asyncio.wait([task], timeout=_WAIT_FOR_DISK_S))[0]:
            task.result()
