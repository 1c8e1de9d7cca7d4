"""The public Python client. docs/programs.md describes it."""

from battd.bus.client import Client
from battd.model.alert import Alert, AlertKind
from battd.model.deadline import Deadline
from battd.model.errors import (
    BadSample,
    BattdError,
    DeadlineInPast,
    DeadlineTooFar,
    HardwareRefused,
    InvalidValue,
    NoSuchDeadline,
    NotAuthorized,
    NotOwner,
    NotRunning,
    NotSupported,
    ReasonTooLong,
    StorageFailed,
    TooManyDeadlines,
    TooManyRequests,
    TooManySamples,
    Unavailable,
    UnknownSetting,
)
from battd.model.history import (
    BatteryHealth,
    CapacityRow,
    HistoryRow,
    PastDeadline,
    Sample,
    WeekSlot,
)
from battd.model.schedule import ScheduleStatus
from battd.model.status import BatteryStatus, Choice, ClusterStatus, SettingStatus, Status

__all__ = [
    "Alert",
    "AlertKind",
    "BadSample",
    "BattdError",
    "BatteryHealth",
    "BatteryStatus",
    "CapacityRow",
    "Choice",
    "Client",
    "ClusterStatus",
    "Deadline",
    "DeadlineInPast",
    "DeadlineTooFar",
    "HardwareRefused",
    "HistoryRow",
    "InvalidValue",
    "NoSuchDeadline",
    "NotAuthorized",
    "NotOwner",
    "NotRunning",
    "NotSupported",
    "PastDeadline",
    "ReasonTooLong",
    "Sample",
    "ScheduleStatus",
    "SettingStatus",
    "Status",
    "StorageFailed",
    "TooManyDeadlines",
    "TooManyRequests",
    "TooManySamples",
    "Unavailable",
    "UnknownSetting",
    "WeekSlot",
]
