"""Learns when the machine leaves the charger, and what its outings use."""

from battd.model.habits import Habits
from battd.model.intent import Intent
from battd.model.snapshot import Snapshot


def learn_habits(habits: Habits, snapshot: Snapshot, last: Intent | None) -> Habits:
    return habits
