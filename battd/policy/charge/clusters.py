"""Which of a pack's clusters may charge."""

from battd.model.claim import Effect
from battd.model.intent import Target
from battd.model.snapshot import Battery, Snapshot
from battd.policy.charge.arbiter import Verdict


def pack_target(
    battery: Battery, verdict: Verdict, snapshot: Snapshot, before: Target | None
) -> Target:
    """Each cluster is held at the level by itself, which also keeps them close enough to join."""
    stop_at, start = verdict.stop_at, verdict.start_below
    fresh = before is None or before.paused or not snapshot.reading.on_ac
    filling = frozenset(
        cluster.number
        for cluster in battery.clusters
        if stop_at == 100
        or cluster.percent <= start
        or (cluster.percent < stop_at and (fresh or (before and cluster.number in before.clusters)))
    )
    paused = verdict.winner.effect is Effect.PAUSE
    return Target(battery.name, stop_at, start, frozenset() if paused else filling, paused=paused)
