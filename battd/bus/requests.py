"""What the bus may ask of the daemon, and which request each of battd's methods makes."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from typing import Any, Protocol

from battd.bus import api
from battd.bus.server.properties import sendable
from battd.model.caller import Caller
from battd.model.deadline import Deadline
from battd.model.history import (
    BatteryHealth,
    CapacityRow,
    HistoryRow,
    PastDeadline,
    Sample,
    WeekSlot,
)
from battd.model.schedule import ScheduleStatus
from battd.model.status import Choice, SettingStatus
from battd.model.text import printable

_SETTERS = {
    "SetChargeLimit": "charge.limit",
    "SetChargeMode": "charge.mode",
    "SetDischargePolicy": "discharge.policy",
}


class Requests(Protocol):
    """Each change returns after the pass that acts on it."""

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


async def read(requests: Requests, member: str, arguments: list[Any]) -> list[list[Any]]:
    rows: Sequence[Any]
    match member:
        case "GetHistory":
            rows = await requests.history(*arguments)
            return [[r.time, printable(r.battery), r.percent, r.on_ac, r.limit] for r in rows]
        case "ListDeadlines":  # the reasons go back as they came
            return [list(astuple(deadline)) for deadline in requests.deadlines()]
        case "ListSchedules":
            plan = requests.schedules()
            return [[s.id, list(s.days), s.minute, s.percent, s.next_time] for s in plan]
        case "Explain":
            return [[label, printable(text)] for label, text in await requests.explain()]
        case "GetSettings":
            rows = requests.settings()
        case "GetChoices":
            rows = await requests.choices()
        case "GetHealth":
            rows = await requests.health()
        case "GetCapacity":
            rows = await requests.capacity()
        case _:
            rows = requests.week()
    return _encoded(member, rows)


async def read_past_deadlines(
    requests: Requests, arguments: list[Any], with_reasons: bool
) -> list[list[Any]]:
    past = await requests.past_deadlines(*arguments)
    shown = past if with_reasons else [replace(deadline, reason="") for deadline in past]
    return _encoded("GetPastDeadlines", shown)


def _encoded(member: str, rows: Sequence[Any]) -> list[list[Any]]:
    fields = api.METHODS[member].out_signature.removeprefix("a(").removesuffix(")")
    return [sendable(api.encode_row([getattr(r, f) for f in r.__slots__], fields)) for r in rows]


async def change(requests: Requests, caller: Caller, member: str, arguments: list[Any]) -> Any:
    if member in _SETTERS:
        return await requests.set_settings(caller, {_SETTERS[member]: arguments[0]})
    if member == "ImportHistory":
        return await requests.import_history(caller, [Sample(*row) for row in arguments[0]])
    request: Any = {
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
    }[member]
    return await request(caller, *arguments)
