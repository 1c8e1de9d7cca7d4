"""What battd has learned about how fast each battery charges."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ChargeTimes:
    pass
