"""The kinds of problem, so that a desktop can show some and mute others."""

from dataclasses import dataclass
from enum import StrEnum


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
