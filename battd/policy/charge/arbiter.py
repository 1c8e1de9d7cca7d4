"""Chooses among claims."""

from collections.abc import Iterable
from dataclasses import dataclass

from battd.model.claim import Claim, Effect, Rank
from battd.model.constants import Mode
from battd.model.requests import Override
from battd.model.settings.sections import Charge

_HYSTERESIS = 5
_LOWEST_START = 10  # a machine on the charger must never be left nearly flat


def standing_claim(
    charge: Charge, override: Override | None = None, battery: str | None = None
) -> Claim:
    if override:
        return Claim(override.level, Rank.STANDING, ends_at=override.until, battery=battery)
    own = (
        level for name, level in charge.battery_limits if name.lower() == (battery or "").lower()
    )
    level = 100 if charge.mode == Mode.FULL else next(own, charge.limit)
    return Claim(level, Rank.STANDING, battery=battery)


def start_below(claim: Claim, charge: Charge) -> int:
    if claim.rank > Rank.STANDING:
        return claim.level - 1  # a battery that rests between the thresholds must still start
    users_own = charge.mode != Mode.FULL and claim.ends_at is None
    if users_own and charge.start and charge.start < claim.level:
        return charge.start
    return max(claim.level - _HYSTERESIS, _LOWEST_START)


@dataclass(frozen=True, slots=True)
class Verdict:
    winner: Claim
    stop_at: int  # how far it may charge, if the winner lets it charge
    start_below: int
    urgent: bool  # something needs the charge now


def arbitrate(claims: Iterable[Claim], charge: Charge) -> Verdict:
    """The highest rank wins; among claims to charge, the highest level, so that all are met."""
    in_force = [claim for claim in claims if claim.starts_at is None]
    charging = [claim for claim in in_force if claim.effect is Effect.CHARGE]
    highest = max(charging, key=lambda claim: (claim.level, claim.rank))
    top = max(in_force, key=lambda claim: claim.rank)
    return Verdict(
        winner=highest if top.effect is Effect.CHARGE else top,
        stop_at=highest.level,
        start_below=max(start_below(claim, charge) for claim in charging),
        urgent=any(claim.rank > Rank.STANDING for claim in charging),
    )
