"""Each source of wishes for the charge level makes a claim, and one arbiter chooses."""

from dataclasses import dataclass
from enum import IntEnum


class Rank(IntEnum):
    STANDING = 0  # the mode and the limit
    DEADLINE = 10


@dataclass(frozen=True, slots=True)
class Claim:
    level: int
    rank: Rank
    starts_at: float | None = None  # Unix time; None once it is in force
    due_at: float | None = None  # when the level is needed; None for as soon as may be
    expected: float | None = None  # the level to expect, if it cannot be met
    ends_at: float | None = None
