"""The daemon's side of the bus: answers calls, publishes changes, and reconnects."""

import asyncio
import contextlib
from collections.abc import Coroutine, Mapping, Sequence
from dataclasses import astuple, replace
from typing import Any, Protocol

import structlog
from pydantic import BaseModel, ValidationError

from battd.bus import api, polkit, standard
from battd.bus._library import Message, MessageFlag
from battd.bus.connection import BROKER, Connection, RemoteError, owner_changes_of, unwrap
from battd.bus.objects import Announcer, BusObject, objects_of, sendable
from battd.model.caller import Caller
from battd.model.deadline import Deadline
from battd.model.errors import BattdError, InvalidValue, NotAuthorized, Unavailable
from battd.model.history import (
    BatteryHealth,
    CapacityRow,
    HistoryRow,
    PastDeadline,
    Sample,
    WeekSlot,
)
from battd.model.schedule import ScheduleStatus
from battd.model.status import Choice, SettingStatus, Status
from battd.model.text import printable, quoted

log = structlog.get_logger()

_DO_NOT_QUEUE, _PRIMARY_OWNER = 4, 1
_FIRST_RETRY_S, _SLOWEST_RETRY_S = 0.5, 30
_SETTERS = {
    "SetChargeLimit": "charge.limit",
    "SetChargeMode": "charge.mode",
    "SetDischargePolicy": "discharge.policy",
}


class Requests(Protocol):
    """What the bus may ask of the daemon. Each change returns after the pass that acts on it."""

    async def refresh(self) -> None: ...
    def settings(self) -> list[SettingStatus]: ...
    async def choices(self) -> list[Choice]: ...
    def deadlines(self) -> list[Deadline]: ...
    async def set_settings(self, caller: Caller, typed: Mapping[str, object]) -> None: ...
    async def reset_settings(self, caller: Caller, keys: Sequence[str]) -> None: ...
    async def add_deadline(
        self, caller: Caller, time: int, percent: int, reason: str, transient: bool
    ) -> int: ...
    async def top_off(self, caller: Caller, time: int, percent: int) -> int: ...
    async def move_deadline(
        self, caller: Caller, deadline_id: int, time: int, percent: int
    ) -> None: ...
    async def remove_deadline(self, caller: Caller, deadline_id: int) -> None: ...
    async def cancel_top_off(self, caller: Caller) -> int: ...
    async def override_limit(self, caller: Caller, percent: int, until: int) -> None: ...
    async def start_procedure(self, caller: Caller, name: str) -> None: ...
    async def stop_procedure(self, caller: Caller) -> bool: ...
    async def announce_sleep(self, caller: Caller, stage: str, kind: str, action: str) -> None: ...
    def schedules(self) -> list[ScheduleStatus]: ...
    async def add_schedule(
        self, caller: Caller, days: Sequence[int], minute: int, percent: int
    ) -> int: ...
    async def remove_schedule(self, caller: Caller, entry: int) -> None: ...
    async def skip_schedule(self, caller: Caller, entry: int) -> int: ...
    async def history(self, since: int, until: int) -> list[HistoryRow]: ...
    async def health(self) -> list[BatteryHealth]: ...
    async def capacity(self) -> list[CapacityRow]: ...
    def week(self) -> list[WeekSlot]: ...
    async def past_deadlines(self, since: int, until: int) -> list[PastDeadline]: ...
    async def explain(self) -> list[tuple[str, str]]: ...
    async def import_history(self, caller: Caller, samples: Sequence[Sample]) -> int: ...
    async def clear_history(self, caller: Caller) -> None: ...
    async def abandon(self, deadline_ids: Sequence[int]) -> None: ...


class _DeadlineOptions(BaseModel, extra="forbid", strict=True, defer_build=True):
    transient: bool = False


async def claim_name(address: str | None) -> Connection:
    connection = await Connection.open(address)
    connection.hold_calls()
    try:
        answer = await connection.ask_broker("RequestName", "su", api.NAME, _DO_NOT_QUEUE)
        if answer != _PRIMARY_OWNER:
            raise Unavailable(f"another battd is already running as {api.NAME}; stop it first")
    except BaseException as error:
        connection.close()
        if isinstance(error, RemoteError):
            raise Unavailable(
                f"the bus does not let this user own {api.NAME}; "
                f"run as root, with {api.NAME}.conf installed in /usr/share/dbus-1/system.d"
            ) from None
        raise
    return connection


class BusService:
    def __init__(self, requests: Requests, address: str | None) -> None:
        self._requests, self._address = requests, address
        self._connection: Connection | None = None
        self._objects: dict[str, BusObject] = {}
        self._has_status = asyncio.Event()
        self._announcer = Announcer()
        self._tasks: set[asyncio.Task[None]] = set()
        self._transient: dict[str, list[int]] = {}  # deadline ids, by their caller's bus name

    def publish(self, status: Status) -> None:
        self._objects = objects_of(status)
        self._has_status.set()
        self._announce()

    async def serve(self, connection: Connection) -> None:
        """The charge is still managed while the bus is away."""
        first = connection  # its opener closes it, last, so the name is held until all is safe
        try:
            await self._has_status.wait()
            while True:
                self._connection, self._announcer = connection, Announcer()
                connection.on_signal = self._on_signal
                self._announce()
                connection.serve(self._on_call)
                await connection.lost()
                connection.close()
                log.warning("Lost the system bus; battd carries on, and keeps trying.")
                for sender in list(self._transient):
                    self._on_departure(sender)
                connection = await self._reconnect()
                log.info("Back on the system bus.")
        finally:
            for task in self._tasks:
                task.cancel()
            if connection is not first:
                connection.close()

    async def _reconnect(self) -> Connection:
        wait_s = _FIRST_RETRY_S
        while True:
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, _SLOWEST_RETRY_S)
            with contextlib.suppress(Unavailable):
                return await claim_name(self._address)

    def _announce(self) -> None:
        if self._connection:
            for signal in self._announcer.signals(self._objects, asyncio.get_running_loop().time()):
                self._connection.post(signal)

    def _spawn(self, job: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _on_call(self, call: Message) -> None:
        if self._connection:
            self._spawn(self._answer(self._connection, call))

    async def _answer(self, connection: Connection, call: Message) -> None:
        try:
            method = standard.find_method(
                self._objects, call.path, call.interface, call.member, call.signature
            )
            if call.member in api.METHODS:
                result = await self._perform(connection, call, method)
            else:
                result = standard.answer(self._objects, call.path, call.member, call.body)
            body = [result] if method.gives else []
            reply = Message.new_method_return(call, method.out_signature, body)
        except BattdError as error:
            name = api.ERROR_PREFIX + type(error).__name__
            reply = Message.new_error(call, name, printable(str(error)))
        except RemoteError as error:
            reply = Message.new_error(call, error.name, str(error))
        except Exception as error:  # a bug, which one caller must not turn into an outage
            log.error(f"Internal error in {call.member}: {error!r}")
            reply = Message.new_error(
                call, f"{BROKER}.Error.Failed", "internal error; see battd's log"
            )
        if not call.flags & MessageFlag.NO_REPLY_EXPECTED:
            connection.post(reply)

    async def _perform(self, connection: Connection, call: Message, method: api.Method) -> Any:
        requests, arguments = self._requests, unwrap(call.body)
        if call.member == "Refresh":
            return await requests.refresh()
        if call.member == "GetChoices":
            return [sendable(list(astuple(choice))) for choice in await requests.choices()]
        if method.action is None:
            return [list(astuple(setting)) for setting in requests.settings()]

        interactive = bool(call.flags & MessageFlag.ALLOW_INTERACTIVE_AUTHORIZATION)
        caller = await polkit.authorize(connection, call.sender, method.action, interactive)
        if call.member in _SETTERS:
            return await requests.set_settings(caller, {_SETTERS[call.member]: arguments[0]})
        if call.member == "GetPastDeadlines":
            past = await requests.past_deadlines(*arguments)
            try:
                await polkit.authorize(connection, call.sender, api.READ_DEADLINES, False)
            except NotAuthorized:
                past = [replace(deadline, reason="") for deadline in past]
            return [api.encode_row(astuple(row), api.PAST_DEADLINE_ROW) for row in past]
        if method.action in (api.READ_DEADLINES, api.READ_HISTORY):
            return await self._read_private(call.member, arguments)
        if call.member == "ImportHistory":
            return await requests.import_history(caller, [Sample(*row) for row in arguments[0]])
        if call.member == "AddDeadline":
            return await self._add_deadline(connection, call.sender, caller, *arguments)
        change: Any = {
            "SetSettings": requests.set_settings,
            "ResetSettings": requests.reset_settings,
            "MoveDeadline": requests.move_deadline,
            "RemoveDeadline": requests.remove_deadline,
            "TopOff": requests.top_off,
            "CancelTopOff": requests.cancel_top_off,
            "SetOverride": requests.override_limit,
            "StartProcedure": requests.start_procedure,
            "StopProcedure": requests.stop_procedure,
            "AnnounceSleep": requests.announce_sleep,
            "AddSchedule": requests.add_schedule,
            "RemoveSchedule": requests.remove_schedule,
            "SkipSchedule": requests.skip_schedule,
            "ClearHistory": requests.clear_history,
        }[call.member]
        return await change(caller, *arguments)

    async def _read_private(self, member: str, arguments: list[Any]) -> list[list[Any]]:
        requests = self._requests
        if member == "GetHistory":
            rows = await requests.history(*arguments)
            return [[r.time, printable(r.battery), r.percent, r.on_ac, r.limit] for r in rows]
        if member == "GetHealth":
            return [
                api.encode_row(astuple(battery), api.HEALTH_ROW)
                for battery in await requests.health()
            ]
        if member == "GetCapacity":
            return [
                sendable(api.encode_row(astuple(row), api.CAPACITY_ROW))
                for row in await requests.capacity()
            ]
        if member == "GetWeek":
            return [list(astuple(slot)) for slot in requests.week()]
        if member == "ListSchedules":
            return [
                [s.id, list(s.days), s.minute, s.percent, s.next_time] for s in requests.schedules()
            ]
        if member == "Explain":
            return [[label, printable(text)] for label, text in await requests.explain()]
        return [list(astuple(deadline)) for deadline in requests.deadlines()]

    async def _add_deadline(
        self,
        connection: Connection,
        sender: str,
        caller: Caller,
        time: int,
        percent: int,
        reason: str,
        options: Mapping[str, Any],
    ) -> int:
        try:
            transient = _DeadlineOptions.model_validate(options).transient
        except ValidationError as error:
            key = quoted(error.errors()[0]["loc"][0])
            raise InvalidValue(f"the option {key} is not valid; allowed: transient (b)") from None
        deadline_id = await self._requests.add_deadline(caller, time, percent, reason, transient)
        if transient:
            await self._tie_to_caller(connection, sender, deadline_id)
        return deadline_id

    async def _tie_to_caller(self, connection: Connection, sender: str, deadline_id: int) -> None:
        watched = sender in self._transient
        alive = {deadline.id for deadline in self._requests.deadlines()}
        self._transient[sender] = [
            *alive.intersection(self._transient.get(sender, ())),
            deadline_id,
        ]
        present = False
        with contextlib.suppress(RemoteError, Unavailable):
            if not watched:
                await connection.ask_broker("AddMatch", "s", owner_changes_of(sender))
            # It may have left while polkit or the disk was busy.
            present = await connection.ask_broker("NameHasOwner", "s", sender)
        if not present:
            self._on_departure(sender)

    def _on_signal(self, signal: Message) -> None:
        if (signal.sender, signal.member) == (BROKER, "NameOwnerChanged") and not signal.body[2]:
            self._on_departure(signal.body[0])

    def _on_departure(self, sender: str) -> None:
        if deadline_ids := self._transient.pop(sender, None):
            self._spawn(self._abandon(sender, deadline_ids))

    async def _abandon(self, sender: str, deadline_ids: list[int]) -> None:
        await self._requests.abandon(deadline_ids)
        if self._connection:
            with contextlib.suppress(RemoteError, Unavailable):
                await self._connection.ask_broker("RemoveMatch", "s", owner_changes_of(sender))
