"""Requests that end by themselves."""

from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True, slots=True)
class Override:
    """A limit that stands in for the mode and the limit, for a while."""

    level: int
    until: int  # Unix seconds


class Procedure(StrEnum):
    DRAIN = "drain"
    CALIBRATE = "calibrate"


@dataclass(frozen=True, slots=True)
class ProcedureRequest:
    procedure: Procedure
    asked_at: float  # tells one request from the next


@dataclass(frozen=True, slots=True)
class TemporaryRequests:
    override: Override | None = None
    errand: ProcedureRequest | None = None
