"""What battd has learned about when the machine leaves the charger."""

from dataclasses import dataclass

from battd.model.schema import Section


class Learning(Section):
    pass


@dataclass(frozen=True, slots=True)
class Habits:
    pass


@dataclass(frozen=True, slots=True)
class HabitMemory:
    """What the predicting modes must not forget at a restart."""
