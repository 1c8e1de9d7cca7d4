"""The public Python client. docs/python.md describes it."""

from battd.bus.client import Client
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
    TooManySamples,
    Unavailable,
    UnknownSetting,
)
from battd.model.history import BatteryHealth, HistoryRow, Sample
from battd.model.schedule import ScheduleStatus
from battd.model.status import BatteryStatus, ClusterStatus, SettingStatus, Status

__all__ = [
    "BadSample",
    "BattdError",
    "BatteryHealth",
    "BatteryStatus",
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
    "ReasonTooLong",
    "Sample",
    "ScheduleStatus",
    "SettingStatus",
    "Status",
    "StorageFailed",
    "TooManyDeadlines",
    "TooManySamples",
    "Unavailable",
    "UnknownSetting",
]
