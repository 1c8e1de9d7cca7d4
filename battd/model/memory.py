"""The part of the charge policy's state that survives a restart."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class TopOff:
    """A top-off that has begun, and so runs on even if a new estimate would start it later."""

    deadline_id: int
    deadline_time: int  # as it was when the top-off began, to notice a move
    began: float


@dataclass(frozen=True, slots=True)
class ChargeMemory:
    top_offs: tuple[TopOff, ...] = ()
    unplugged_at: float | None = None  # kept only while there are deadlines
