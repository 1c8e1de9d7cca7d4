"""What must happen before the machine sleeps, since battd decides nothing until it wakes."""

from collections.abc import Sequence
from dataclasses import replace

from battd.model.capabilities import Action
from battd.model.claim import Claim
from battd.model.describe import AT_LEVEL
from battd.model.intent import LEASE_S, Target
from battd.model.settings.sections import Sleep
from battd.model.snapshot import Battery, Phase, Reading, Snapshot

_NEAREST_ALARM_S = 60  # a nearer one may abort the suspend, or pass before it begins
RECURRING_HORIZON_S = 16 * 3600
_SHORTEST_LONG_LEASE_S, _LONGEST_LEASE_S = 61, 65535


def why_no_wake(snapshot: Snapshot, settings: Sleep) -> str:
    if not settings.wake:
        return "waking is turned off"
    if settings.alarm_missed:
        return "its wake alarm once failed"
    return snapshot.host.no_alarm


def prepare(
    snapshot: Snapshot, settings: Sleep, claims: Sequence[Claim]
) -> tuple[tuple[Claim, ...], float | None]:
    """The claims, with those that nothing could start in time begun now, and when to wake."""
    if snapshot.host.phase is Phase.AWAKE:
        return tuple(claims), None
    now, reading = snapshot.now.wall, snapshot.reading
    # On battery it may be in a bag, so it is never woken; it may also be plugged in unseen.
    timed = snapshot.host.phase is Phase.SUSPENDING and bool(reading.on_ac)
    by_lease = all(battery.clusters for battery in reading.batteries)
    can_start = timed and (by_lease or not why_no_wake(snapshot, settings))

    def prepared(claim: Claim) -> Claim:
        if claim.starts_at is None:
            return claim
        in_time = can_start and claim.starts_at - now > _NEAREST_ALARM_S
        if in_time and (by_lease or not is_met(claim, reading)):
            return claim
        far_off = (claim.due_at or now) - now > RECURRING_HORIZON_S
        return claim if claim.recurring and far_off else replace(claim, starts_at=None)

    claims = tuple(map(prepared, claims))
    return claims, first_start(claims) if can_start and not by_lease else None


def is_met(claim: Claim, reading: Reading) -> bool:
    """Then opening the limit adds no charge, and spares a wake."""
    return all((b.percent or 0) >= claim.level - AT_LEVEL for b in reading.live_batteries)


def fills_unaided(battery: Battery, target: Target) -> bool:
    """Nothing is left to stop the charge, so there is nothing to wake for."""
    if target.action is not Action.AUTO:
        return False
    if target.firmware is None:
        return True
    starts = battery.percent is not None and battery.percent < (target.firmware.start_below or 101)
    return target.firmware.stop_at == 100 and starts


def first_start(claims: Sequence[Claim]) -> float | None:
    return min((claim.starts_at for claim in claims if claim.starts_at is not None), default=None)


def lease_for(snapshot: Snapshot, claims: Sequence[Claim], target: Target | None) -> int:
    """A pack that is at its limit stays held through sleep by a lease that ends as charging must
    begin. Any other is left to its controller."""
    if snapshot.host.phase is Phase.AWAKE:
        return LEASE_S
    held = target is not None and not target.clusters and snapshot.reading.on_ac
    if snapshot.host.phase is not Phase.SUSPENDING or not held:
        return 0
    seconds = min((first_start(claims) or float("inf")) - snapshot.now.wall, _LONGEST_LEASE_S)
    return int(seconds) if seconds >= _SHORTEST_LONG_LEASE_S else 0
