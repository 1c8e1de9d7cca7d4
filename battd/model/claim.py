"""Each source of wishes for the charge level makes a claim, and one arbiter chooses."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto


class Rank(IntEnum):
    STANDING = 0  # the mode and the limit, or an override of them
    PROCEDURE = 5  # a drain or a calibration
    DEADLINE = 10
    HEAT = 20


class Effect(Enum):
    CHARGE = auto()  # up to the level
    DRAIN = auto()  # down to the level, on AC
    PAUSE = auto()


@dataclass(frozen=True, slots=True)
class Claim:
    level: int
    rank: Rank
    starts_at: float | None = None  # Unix time; None once it is in force
    due_at: float | None = None  # when the level is needed; None for as soon as may be
    expected: float | None = None  # the level to expect, if it cannot be met
    ends_at: float | None = None
    effect: Effect = Effect.CHARGE
    battery: str | None = None  # None: every battery
    recurring: bool = False  # planned or predicted, rather than stated for this once
    predicted: bool = False
