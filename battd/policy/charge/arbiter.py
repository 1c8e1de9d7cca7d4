"""Chooses among claims, and turns the winner into a target for each battery."""

from collections.abc import Iterable, Sequence

from battd.model.claim import Claim, Rank
from battd.model.intent import Target
from battd.model.names import Mode
from battd.model.settings import Charge
from battd.model.snapshot import Battery, ChargeControl, Reading


def standing_claim(charge: Charge) -> Claim:
    return Claim(100 if charge.mode == Mode.FULL else charge.limit, Rank.STANDING)


def arbitrate(claims: Iterable[Claim]) -> Claim:
    """The highest level of the claims in force, so that all are met. Rank breaks a tie."""
    in_force = (claim for claim in claims if claim.starts_at is None)
    return max(in_force, key=lambda claim: (claim.level, claim.rank))


def start_below(level: int, hysteresis: int) -> int:
    """Never so low that a machine on the charger is left nearly flat."""
    return max(level - hysteresis, 10)


def targets(
    reading: Reading, claims: Sequence[Claim], charge: Charge, before: Sequence[Target]
) -> tuple[Target, ...]:
    stop_at = arbitrate(claims).level
    # A battery that rests between the two thresholds must still start for any deadline.
    start = max(
        start_below(claim.level, 1 if claim.rank > Rank.STANDING else charge.hysteresis)
        for claim in claims
        if claim.starts_at is None
    )
    filling = {target.battery: target.clusters for target in before if target.stop_at == stop_at}
    return tuple(
        Target(
            battery.name,
            stop_at,
            start,
            _may_charge(battery, stop_at, start, filling.get(battery.name), reading.on_ac),
        )
        for battery in reading.batteries
        if battery.control is not ChargeControl.NONE
    )


def _may_charge(
    battery: Battery, stop_at: int, start: int, filling: frozenset[int] | None, on_ac: bool | None
) -> frozenset[int]:
    """Each cluster is held at the level by itself, which also keeps them close enough to join."""
    return frozenset(
        cluster.number
        for cluster in battery.clusters
        if stop_at == 100
        or cluster.percent <= min(start, stop_at - 1)
        or (
            cluster.percent < stop_at
            and (filling is None or not on_ac or cluster.number in filling)
        )
    )
