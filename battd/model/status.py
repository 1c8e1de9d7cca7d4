"""What battd shows. Field names are the keys of `battctl --json`; None means unknown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from battd.model.alert import Alert


@dataclass(frozen=True, slots=True)
class BatteryStatus:
    name: str
    model: str | None
    state: str
    percent: float | None
    power_w: float | None
    voltage_v: float | None
    temperature_c: float | None
    energy_wh: float | None
    energy_full_wh: float | None
    energy_design_wh: float | None
    cycles: int | None
    control: str
    limit: int | None  # in force, which may differ from the user's setting
    start_below: int | None
    mechanism: str | None
    firmware_limits: tuple[int, ...]  # those that it holds without battd
    has_start: bool  # a start threshold that can be set
    shared_limit: bool  # one control for all batteries


@dataclass(frozen=True, slots=True)
class ClusterStatus:
    number: int
    connected: bool
    charging: bool
    percent: float
    voltage_v: float
    current_a: float
    temperature_c: float | None
    cell_voltages_v: tuple[float | None, ...]
    shunts: tuple[int, ...]
    alarm: str | None


class Topic(StrEnum):
    PROBLEM = "problem"
    STATE = "state"
    ASLEEP = "asleep"
    OFF = "off"


@dataclass(frozen=True, slots=True)
class ReasonStatus:
    topic: str  # a Topic, or one from a later release
    kind: str  # reasons.toml lists them
    text: str
    values: Mapping[str, Any] = field(hash=False)


@dataclass(frozen=True, slots=True)
class Status:
    reason: str
    state: str
    percent: float | None
    on_ac: bool | None
    power_w: float | None
    time_to_empty_s: int | None
    limit: int | None  # the user's settings; None without a daemon
    mode: str | None
    policy: str | None
    active_policy: str | None
    wiring: str | None
    next_deadline: int | None
    top_off_start: int | None
    expected_percent: float | None
    override_limit: int | None
    override_until: int | None
    while_asleep: str | None
    while_off: str | None
    problems: tuple[str, ...]
    version: str | None  # the daemon's
    batteries: tuple[BatteryStatus, ...]
    clusters: tuple[ClusterStatus, ...]
    alerts: tuple[Alert, ...] = ()  # the problems, each with its kind
    reasons: tuple[ReasonStatus, ...] = ()  # all of the prose above, piece by piece

    def text_about(self, topic: str) -> str:
        return " ".join(reason.text for reason in self.reasons if reason.topic == topic)


@dataclass(frozen=True, slots=True)
class SettingStatus:
    key: str
    value: str
    source: str
    allowed: str
    settable: bool


@dataclass(frozen=True, slots=True)
class Choice:
    key: str  # a setting, `procedure` or `top-off`
    value: str
    refusal: str  # why this machine cannot do it; empty if it can
