"""A level that somebody needs by a certain time."""

from dataclasses import dataclass
from enum import StrEnum


class Origin(StrEnum):
    PROGRAM = "program"  # AddDeadline: only its owner removes it
    FULL_BY = "full-by"  # `battctl full --by`
    FULL_NOW = "full-now"  # `battctl full`; its time is when it was asked for
    SCHEDULE = "schedule"  # the next time of a weekly entry, whose id it has; never stored


@dataclass(frozen=True, slots=True)
class Deadline:
    id: int
    time: int  # Unix seconds
    percent: int
    reason: str = ""  # private: never put it in Reason or the log
    owner: int = 0  # uid
    origin: str = Origin.PROGRAM.value
    transient: bool = False  # ends when its caller leaves the bus
