"""The names and limits that users and other programs rely on."""

from enum import StrEnum

from battd.model.settings.units import PERCENT, Range


class Mode(StrEnum):
    FULL = "full"
    LIMIT = "limit"
    ADAPTIVE = "adaptive"
    LONGEVITY = "longevity"


PREDICTING_MODES = (Mode.ADAPTIVE, Mode.LONGEVITY)


class Policy(StrEnum):
    AUTO = "auto"
    PARALLEL = "parallel"
    SEQUENTIAL = "sequential"
    FIXED_TIME = "fixed-time"
    CAPACITY_DRIVEN = "capacity-driven"
    WORKLOAD_DRIVEN = "workload-driven"
    VOLTAGE_ADAPTIVE = "voltage-adaptive"


class State(StrEnum):
    CHARGING = "charging"
    HOLDING = "holding"
    TOPPING_OFF = "topping-off"
    FULL = "full"
    PAUSED = "paused"
    DRAINING = "draining"
    CALIBRATING = "calibrating"
    NOT_CHARGING = "not-charging"
    ON_BATTERY = "on-battery"
    NO_BATTERY = "no-battery"
    UNKNOWN = "unknown"


CHARGE_LIMIT = Range(PERCENT, 20, 100, whole=True)
DEADLINE_LEVEL = Range(PERCENT, 1, 100, whole=True)

FORCED_DISCHARGE_FLOOR = 10

MOST_DEADLINES = 64
FURTHEST_DEADLINE_S = 366 * 86400
LONGEST_REASON = 200
LARGEST_CONFIG_BYTES = 1024 * 1024
