"""What battd has learned. It is stored as JSON, so it is plain dataclasses, and stays small."""

from dataclasses import dataclass, field

from battd.model.learned.charge_times import ChargeTimes
from battd.model.learned.habits import Habits


@dataclass(frozen=True, slots=True)
class Knowledge:
    habits: Habits = field(default_factory=Habits)
    charging: ChargeTimes = field(default_factory=ChargeTimes)
