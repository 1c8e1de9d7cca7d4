"""What is worth a notification, and when the same thing would be news again. No I/O."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from battd.model.alert import AlertKind
from battd.model.constants import Mode, State
from battd.model.snapshot import Moment
from battd.model.status import Status, Topic
from battd.model.text import clock_time, level_name
from battd.tray.daemon_state import DaemonState
from battd.tray.state_file import SentNotification

HOLDING, DEADLINE = "holding", "deadline"

_WHY_HOLD = "A battery lasts longer when it is not kept full."
_HOUR_S, _DAY_S = 3600, 86400
_USED_POINTS = 5  # a fall of this much on battery ends a stay, however short the outing
_MOST_TOLD = 100
# A cause after a colon may vary from one try to the next, and so may a measurement.
_VARYING = re.compile(r": .*|[\d.]+ ?(?=%|°C|m?[VA]\b)")


@dataclass(frozen=True, slots=True)
class NotificationKind:
    label: str  # in the menu
    title: str
    quiet_s: float  # how long it must have been over, to be news again


# A restarted daemon takes a charge or two to catch firmware or a rival again, hence their week.
KINDS: Mapping[str, NotificationKind] = {
    HOLDING: NotificationKind("Holding has begun", "Charging is on hold", _HOUR_S),
    DEADLINE: NotificationKind(
        "A deadline cannot be met", "The battery will not be ready", 7 * _DAY_S
    ),
    AlertKind.LIMIT_IGNORED: NotificationKind(
        "The firmware ignores the limit", "The charge limit is not holding", 7 * _DAY_S
    ),
    AlertKind.RIVAL_TOOL: NotificationKind(
        "Another tool changes the limit", "Another tool is managing the battery", 7 * _DAY_S
    ),
    AlertKind.PACK_FAULT: NotificationKind(
        "The pack has a fault", "The battery pack has a fault", 6 * _HOUR_S
    ),
    AlertKind.PACK_LOW: NotificationKind(
        "The pack will soon be empty", "The battery pack is running out", 0
    ),
}


@dataclass(frozen=True, slots=True)
class Notification:
    kind: str
    matter: str  # tells this one from others of its kind
    text: str

    @property
    def key(self) -> str:
        return f"{self.kind} {self.matter}".strip()


def news_in(view: DaemonState, now: Moment) -> Iterator[Notification]:
    """All that is so, whether or not it has been told."""
    if (status := view.status) is None:
        return
    held_back = status.mode != Mode.FULL or status.override_limit
    if status.state == State.HOLDING and held_back and not _is_distrusted(status):
        yield Notification(HOLDING, "", f"{status.text_about(Topic.STATE)} {_WHY_HOLD}")
    if shortfall := _shortfall(view, status, now):
        yield shortfall
    for kind in (AlertKind.LIMIT_IGNORED, AlertKind.RIVAL_TOOL):
        if text := " ".join(_alerts(status, kind)):
            yield Notification(kind, "", text)
    for text in (faults := _alerts(status, AlertKind.PACK_FAULT)):
        yield Notification(AlertKind.PACK_FAULT, _VARYING.sub("", text)[:100], " ".join(faults))
    for text in _alerts(status, AlertKind.PACK_LOW):  # from "low" to "nearly empty" is news
        yield Notification(AlertKind.PACK_LOW, text[:100], text)


def still_told(
    told: Mapping[str, SentNotification], current: list[Notification], status: Status, now: Moment
) -> dict[str, SentNotification]:
    """Notes what is over, and forgets what has been over for long enough."""
    keys, kept = {news.key for news in current}, {}
    for key, entry in list(told.items())[-_MOST_TOLD:]:
        kind = key.partition(" ")[0]
        if kind not in KINDS:  # a later release's
            kept[key] = entry
        elif entry.over_since is not None and now.wall - entry.over_since >= _quiet_s(key):
            continue
        elif key in keys or _lasts(kind, status):
            kept[key] = replace(entry, over_since=None)
        elif _quiet_s(key) and not (kind == HOLDING and _was_used(entry, status)):
            # `min`, since a clock that is set back must not lengthen the silence.
            kept[key] = replace(entry, over_since=min(entry.over_since or now.wall, now.wall))
    return kept


def _quiet_s(key: str) -> float:
    """A top-off with no time has nothing to tell it from the next one."""
    return _HOUR_S if key == DEADLINE else KINDS[key.partition(" ")[0]].quiet_s


def _lasts(kind: str, status: Status) -> bool:
    """Holding is told once for each stay on the charger, and a low pack once for each discharge."""
    if kind == HOLDING:
        return status.on_ac is not False
    return kind == AlertKind.PACK_LOW and status.on_ac is not True


def _was_used(entry: SentNotification, status: Status) -> bool:
    return status.percent is not None and status.percent <= (entry.percent or 0) - _USED_POINTS


def _alerts(status: Status, kind: str) -> list[str]:
    return [alert.text for alert in status.alerts if alert.kind == kind]


def _is_distrusted(status: Status) -> bool:
    return bool(_alerts(status, AlertKind.LIMIT_IGNORED) or _alerts(status, AlertKind.RIVAL_TOOL))


def _shortfall(view: DaemonState, status: Status, now: Moment) -> Notification | None:
    """One for each deadline, whether its expected level or an alert tells of it first."""
    sentences, due = _alerts(status, AlertKind.DEADLINE_AT_RISK), status.next_deadline
    if due and status.expected_percent is not None:
        levels = [d.percent for d in view.deadlines if d.time == due]
        levels += [s.percent for s in view.schedules if s.next_time == due]
        short = f", short of {level_name(max(levels))}" if levels else ""
        remedy = " if you plug in now" if status.on_ac is False else ""
        when = clock_time(due, now.wall, now.zone)
        sentences.append(f"Expect about {status.expected_percent:.0f}% by {when}{remedy}{short}.")
    return Notification(DEADLINE, str(due or ""), " ".join(sentences)) if sentences else None
