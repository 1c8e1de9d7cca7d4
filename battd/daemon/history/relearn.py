"""Learns the habits again from the start, since the past cannot be added to the present."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace

from battd.learn.update import learn
from battd.model.history import Sample
from battd.model.intent import Intent
from battd.model.learned.habits import Habits
from battd.model.learned.knowledge import Knowledge
from battd.model.snapshot import Snapshot

Passes = list[tuple[Snapshot, Intent | None]]

_AT_ONCE = 100  # between these, the loop runs


async def relearn(samples: Sequence[Sample], live: Habits, meanwhile: Passes) -> Habits:
    """`live` is as of the last sample. `meanwhile` has the passes since, and may still grow."""
    knowledge = Knowledge()
    for number, sample in enumerate(samples):
        knowledge = learn(knowledge, sample.snapshot(), None)
        if number % _AT_ONCE == 0:
            await asyncio.sleep(0)
    knowledge = Knowledge(_joined(knowledge.habits, live))
    for snapshot, last in meanwhile:
        knowledge = learn(knowledge, snapshot, last)
    return knowledge.habits


def _joined(folded: Habits, live: Habits) -> Habits:
    """Samples know neither the boot clock, nor the zone, nor what battd had predicted."""
    stay = folded.stay
    if stay and live.stay:
        stay = replace(stay, leaving=live.stay.leaving)
    return replace(
        folded,
        seen=live.seen,
        stay=stay,
        zone_changed_at=live.zone_changed_at,
        pattern=replace(folded.pattern, record=live.pattern.record),
    )
