"""Problems, sorted by kind, so that a desktop can tell of some and mute others."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self


class AlertKind(StrEnum):
    DEADLINE_AT_RISK = "deadline-at-risk"
    LIMIT_IGNORED = "limit-ignored"
    RIVAL_TOOL = "rival-tool"
    PACK_FAULT = "pack-fault"
    PACK_LOW = "pack-low"
    OTHER = "other"


@dataclass(frozen=True, slots=True)
class Alert:
    kind: str  # an AlertKind, or one from a later release
    text: str


class Problem(str):
    """A sentence that knows its kind. A plain string is a problem of the kind `other`."""

    __slots__ = ("kind",)
    kind: AlertKind

    def __new__(cls, text: str, kind: AlertKind = AlertKind.OTHER) -> Self:
        problem = super().__new__(cls, text)
        problem.kind = kind
        return problem


def of_kind(kind: AlertKind, *sentences: str) -> tuple[str, ...]:
    """Leaves out the empty ones."""
    return tuple(Problem(sentence, kind) for sentence in sentences if sentence)


def alerts_of(problems: Iterable[str]) -> tuple[Alert, ...]:
    return tuple(
        Alert((p.kind if isinstance(p, Problem) else AlertKind.OTHER).value, str(p))
        for p in problems
    )
