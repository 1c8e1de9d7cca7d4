"""battd's D-Bus API as data, for the service and the client alike. dbus/*.xml documents it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from battd.model.alert import Alert

NAME = INTERFACE = "org.battd.Battd1"
PATH = "/org/battd/Battd1"
BATTERY_INTERFACE = f"{INTERFACE}.Battery"
CLUSTER_INTERFACE = f"{INTERFACE}.Cluster"
ERROR_PREFIX = f"{INTERFACE}.Error."

CONFIGURE = "org.battd.configure"
TOP_OFF = "org.battd.top-off"
READ_HISTORY = "org.battd.read-history"
READ_DEADLINES = "org.battd.read-deadlines"

HEALTH_ROW = "sdduddd"  # the fields of BatteryHealth
CAPACITY_ROW = "xsddu"  # of CapacityRow

_UNKNOWN = {"d": math.nan, "s": "", "u": 0, "x": 0, "b": False}


@dataclass(frozen=True, slots=True)
class Property:
    """Carries one field of a status. D-Bus has no null, so unknown is NaN, 0 or empty."""

    name: str
    signature: str
    field: str
    telemetry: bool = False  # changes on every pass, so its signals are rate-limited

    def encode(self, value: Any) -> Any:
        if self.signature.startswith("a"):
            return [_UNKNOWN[self.signature[1]] if item is None else item for item in value]
        if value is None:
            return _UNKNOWN[self.signature]
        return float(value) if self.signature == "d" else value

    def decode(self, value: Any) -> Any:
        if self.signature.startswith("a"):
            return tuple(None if item != item else item for item in value or ())
        if self.signature == "d":
            return None if value is None or math.isnan(value) else value
        return value if self.signature == "b" else value or None


_FIELDS = {kind: Property("", kind, "") for kind in _UNKNOWN}


def encode_row(values: Sequence[Any], signature: str) -> list[Any]:
    return [_FIELDS[kind].encode(v) for kind, v in zip(signature, values, strict=True)]


def decode_row(values: Sequence[Any], signature: str) -> list[Any]:
    return [_FIELDS[kind].decode(v) for kind, v in zip(signature, values, strict=True)]


class _Alerts(Property):
    def encode(self, value: Any) -> Any:
        return [[alert.kind, alert.text] for alert in value]

    def decode(self, value: Any) -> Any:
        return tuple(Alert(*row) for row in value or ())


ON_AC_KNOWN = Property("OnAcKnown", "b", "on_ac_known")

PROPERTIES: Mapping[str, tuple[Property, ...]] = {
    INTERFACE: (
        Property("Reason", "s", "reason"),
        Property("State", "s", "state"),
        Property("Percentage", "d", "percent"),
        Property("OnAc", "b", "on_ac"),
        ON_AC_KNOWN,
        Property("Power", "d", "power_w", telemetry=True),
        Property("TimeToEmpty", "x", "time_to_empty_s", telemetry=True),
        Property("ChargeLimit", "u", "limit"),
        Property("ChargeMode", "s", "mode"),
        Property("DischargePolicy", "s", "policy"),
        Property("ActivePolicy", "s", "active_policy"),
        Property("Wiring", "s", "wiring"),
        Property("NextDeadline", "x", "next_deadline"),
        Property("TopOffStart", "x", "top_off_start", telemetry=True),
        Property("ExpectedPercentage", "d", "expected_percent"),
        Property("OverrideLimit", "u", "override_limit"),
        Property("OverrideUntil", "x", "override_until"),
        Property("WhileAsleep", "s", "while_asleep"),
        Property("WhileOff", "s", "while_off"),
        Property("Problems", "as", "problems"),
        _Alerts("Alerts", "a(ss)", "alerts"),
        Property("Version", "s", "version"),
    ),
    BATTERY_INTERFACE: (
        Property("Name", "s", "name"),
        Property("Model", "s", "model"),
        Property("State", "s", "state"),
        Property("Percentage", "d", "percent"),
        Property("Power", "d", "power_w", telemetry=True),
        Property("Voltage", "d", "voltage_v", telemetry=True),
        Property("Temperature", "d", "temperature_c", telemetry=True),
        Property("Energy", "d", "energy_wh", telemetry=True),
        Property("EnergyFull", "d", "energy_full_wh", telemetry=True),
        Property("EnergyFullDesign", "d", "energy_design_wh"),
        Property("ChargeCycles", "u", "cycles"),
        Property("ChargeControl", "s", "control"),
        Property("ChargeLimit", "u", "limit"),
        Property("ChargeStart", "u", "start_below"),
        Property("Mechanism", "s", "mechanism"),
        Property("FirmwareLimits", "au", "firmware_limits"),
        Property("HasStartThreshold", "b", "has_start"),
        Property("SharedLimit", "b", "shared_limit"),
    ),
    CLUSTER_INTERFACE: (
        Property("Number", "u", "number"),
        Property("Connected", "b", "connected"),
        Property("Charging", "b", "charging"),
        Property("Percentage", "d", "percent", telemetry=True),
        Property("Voltage", "d", "voltage_v", telemetry=True),
        Property("Current", "d", "current_a", telemetry=True),
        Property("Temperature", "d", "temperature_c", telemetry=True),
        Property("CellVoltages", "ad", "cell_voltages_v", telemetry=True),
        Property("Shunts", "au", "shunts", telemetry=True),
        Property("Alarm", "s", "alarm"),
    ),
}


@dataclass(frozen=True, slots=True)
class Method:
    """Arguments are written `name:signature`, with spaces between them."""

    takes: str = ""
    gives: str = ""
    action: str | None = None  # the polkit action that it needs

    @property
    def in_signature(self) -> str:
        return "".join(signature for _, signature in arguments(self.takes))

    @property
    def out_signature(self) -> str:
        return "".join(signature for _, signature in arguments(self.gives))


def arguments(text: str) -> list[list[str]]:
    return [argument.split(":") for argument in text.split()]


METHODS: Mapping[str, Method] = {
    "SetChargeLimit": Method("percent:u", action=CONFIGURE),
    "SetChargeMode": Method("mode:s", action=CONFIGURE),
    "SetDischargePolicy": Method("policy:s", action=CONFIGURE),
    "GetSettings": Method(gives="settings:a(ssssb)"),
    "GetChoices": Method(gives="choices:a(sss)"),
    "SetSettings": Method("values:a{ss}", action=CONFIGURE),
    "ResetSettings": Method("keys:as", action=CONFIGURE),
    "AddDeadline": Method("time:x percent:u reason:s options:a{sv}", "id:u", TOP_OFF),
    "MoveDeadline": Method("id:u time:x percent:u", action=TOP_OFF),
    "RemoveDeadline": Method("id:u", action=TOP_OFF),
    "ListDeadlines": Method(gives="deadlines:a(uxususb)", action=READ_DEADLINES),
    "TopOff": Method("time:x percent:u", "id:u", TOP_OFF),
    "CancelTopOff": Method(gives="dropped:u", action=TOP_OFF),
    "SetOverride": Method("percent:u until:x", action=CONFIGURE),
    "StartProcedure": Method("name:s", action=CONFIGURE),
    "StopProcedure": Method(gives="stopped:b", action=CONFIGURE),
    "AnnounceSleep": Method("stage:s kind:s action:s", action=CONFIGURE),
    "AddSchedule": Method("days:au minute:u percent:u", "id:u", TOP_OFF),
    "RemoveSchedule": Method("id:u", action=TOP_OFF),
    "SkipSchedule": Method("id:u", "skipped:x", TOP_OFF),
    "ListSchedules": Method(gives="schedules:a(uauuux)", action=READ_DEADLINES),
    "GetHistory": Method("since:x until:x", "rows:a(xsdbu)", READ_HISTORY),
    "GetHealth": Method(gives=f"batteries:a({HEALTH_ROW})", action=READ_HISTORY),
    "GetCapacity": Method(gives=f"rows:a({CAPACITY_ROW})", action=READ_HISTORY),
    "GetWeek": Method(gives="slots:a(uudd)", action=READ_HISTORY),
    "GetPastDeadlines": Method("since:x until:x", "deadlines:a(xussd)", READ_HISTORY),
    "Explain": Method(gives="lines:a(ss)", action=READ_HISTORY),
    "ImportHistory": Method("samples:a(xidb)", "added:u", CONFIGURE),
    "ClearHistory": Method(action=CONFIGURE),
    "Refresh": Method(),
}


def battery_path(name: str) -> str:
    """Other bytes than letters and digits become `_XX`, as in systemd's paths."""
    raw = name.encode(errors="surrogateescape")
    escaped = re.sub(rb"[^A-Za-z0-9]", lambda match: b"_%02x" % match[0][0], raw)
    return f"{PATH}/battery/{escaped.decode()}"


def cluster_path(number: int) -> str:
    return f"{PATH}/cluster/{number}"
