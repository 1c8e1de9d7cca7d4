"""Chooses among claims."""

from collections.abc import Iterable
from dataclasses import dataclass

from battd.model.claim import Claim, Effect, Rank
from battd.model.snapshot import Battery


@dataclass(frozen=True, slots=True)
class Verdict:
    limit: Claim
    winner: Claim
    stop_at: int  # how far it may charge, if the winner lets it charge
    start_below: int
    needed: int  # the level that a deadline or a procedure needs now; 0 if none does


def arbitrate(battery: Battery, limit: Claim, claims: Iterable[Claim]) -> Verdict:
    """The highest rank wins; among claims to charge, the highest level, so that all are met."""
    own = (c for c in claims if battery.capabilities.shared or c.battery in (None, battery.name))
    in_force = [limit, *(claim for claim in own if claim.starts_at is None)]
    if drain := next((claim for claim in in_force if claim.effect is Effect.DRAIN), None):
        # A deadline that will still be met after the drain has no reason to outrank it.
        in_force = [c for c in in_force if c.rank is not Rank.DEADLINE or c.level > drain.level]
    charging = [claim for claim in in_force if claim.effect is Effect.CHARGE]
    highest = max(charging, key=lambda claim: (claim.level, claim.rank))
    top = max(in_force, key=lambda claim: claim.rank)
    return Verdict(
        limit,
        winner=highest if top.effect is Effect.CHARGE else top,
        stop_at=highest.level,
        start_below=max(claim.start_below or claim.level - 1 for claim in charging),
        needed=max((claim.level for claim in charging if claim.rank > Rank.LIMIT), default=0),
    )
