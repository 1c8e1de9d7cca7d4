"""The charge's state, and its reason in a sentence or two."""

from collections.abc import Sequence

from battd.model.claim import Claim, Rank
from battd.model.describe import AT_LEVEL, holding, level_name, observe
from battd.model.intent import Target
from battd.model.names import State
from battd.model.snapshot import Battery, ChargeControl, Flow, Snapshot
from battd.model.text import clock_time
from battd.policy.charge.arbiter import arbitrate


def next_deadline(claims: Sequence[Claim], now: float) -> Claim | None:
    """The one to speak of: the first that cannot be met, else the first."""
    pending = (claim for claim in claims if claim.due_at is not None and claim.due_at > now)
    return min(pending, key=lambda claim: (claim.expected is None, claim.due_at), default=None)


def explain(
    snapshot: Snapshot, claims: Sequence[Claim], targets: Sequence[Target]
) -> tuple[State, str]:
    state, present = observe(snapshot.reading)
    if state in (State.NO_BATTERY, State.UNKNOWN):
        return state, present
    if not targets:
        reading = snapshot.reading
        powerless = reading.complete and all(
            b.control is ChargeControl.NONE for b in reading.batteries
        )
        if powerless and claims[0].level < 100:
            present += " The limit cannot be held: the battery's driver offers none."
        return state, present
    winner, upcoming = arbitrate(claims), next_deadline(claims, snapshot.now.wall)
    if state is State.ON_BATTERY:
        if upcoming:
            return state, f"{present} {_when_plugged_in(snapshot, upcoming)}"
        if winner.rank > Rank.STANDING:
            return state, f"{present} Charges to {level_name(winner.level)} when plugged in."
        return state, present
    if _is_in_force(snapshot, targets):
        state, present = _on_ac(snapshot, winner, targets, state, present)
    if upcoming and (upcoming is not winner or upcoming.expected is not None):
        return state, f"{present} {_outlook(snapshot, upcoming, state)}"
    return state, present


def _controlled(snapshot: Snapshot, targets: Sequence[Target]) -> list[tuple[Battery, Target]]:
    by_name = {target.battery: target for target in targets}
    return [(b, by_name[b.name]) for b in snapshot.reading.live_batteries if b.name in by_name]


def _is_in_force(snapshot: Snapshot, targets: Sequence[Target]) -> bool:
    """Firmware may round or refuse a level; then the readings speak, not the wish."""
    pairs = _controlled(snapshot, targets)
    return bool(pairs) and all(
        battery.control is ChargeControl.SWITCH or battery.stop_at in (None, target.stop_at)
        for battery, target in pairs
    )


def _is_filling(battery: Battery, target: Target) -> bool:
    if battery.clusters:
        return any(c.number in target.clusters and not c.full for c in battery.clusters)
    if battery.percent is None:
        return battery.flow is Flow.CHARGING
    if battery.flow is Flow.CHARGING:
        return target.stop_at == 100 or battery.percent < target.stop_at - AT_LEVEL
    # The status may lag a new threshold by a second or two.
    return battery.flow is not Flow.FULL and battery.percent < target.start_below - AT_LEVEL


def _on_ac(
    snapshot: Snapshot, winner: Claim, targets: Sequence[Target], seen: State, seen_text: str
) -> tuple[State, str]:
    pairs, percent = _controlled(snapshot, targets), snapshot.reading.percent
    goal = level_name(winner.level)
    if any(_is_filling(battery, target) for battery, target in pairs):
        if winner.rank is Rank.STANDING:
            stalled = seen is State.NOT_CHARGING and not snapshot.reading.pack
            return (seen, seen_text) if stalled else (State.CHARGING, f"Charging to {goal}.")
        due = winner.due_at if winner.expected is None else None
        if due is None or due <= snapshot.now.wall:
            return State.TOPPING_OFF, f"Topping off to {goal} now."
        return State.TOPPING_OFF, f"Topping off: {goal} by {_time(snapshot, due)}."
    if winner.rank > Rank.STANDING:
        return _reached(snapshot, winner)
    if percent is None or any(battery.flow is Flow.DISCHARGING for battery, _ in pairs):
        return seen, seen_text
    if winner.level == 100:
        if seen is State.FULL:
            return seen, seen_text
        return State.FULL, f"Nearly full; charging resumes below {targets[0].start_below}%."
    battery, target = pairs[0]
    start = target.start_below if battery.clusters else battery.start_below
    return State.HOLDING, holding(percent, winner.level, start)


def _reached(snapshot: Snapshot, claim: Claim) -> tuple[State, str]:
    full = claim.level == 100
    state = State.FULL if full else State.HOLDING
    charged = "Fully charged" if full else f"Charged to {claim.level}%"
    if claim.due_at is None or claim.ends_at is None:
        return state, f"{charged}, as asked."
    if claim.due_at > snapshot.now.wall:
        return state, f"{charged} and ready for {_time(snapshot, claim.due_at)}."
    return state, f"{charged}; the top-off ends at {_time(snapshot, claim.ends_at)}."


def _outlook(snapshot: Snapshot, claim: Claim, state: State) -> str:
    promise = _promise(snapshot, claim)
    if claim.expected is not None:
        return f"{promise} is out of reach; expect about {claim.expected:.0f}%."
    # While the level rises the start keeps moving, so it is not worth telling.
    rising = state in (State.CHARGING, State.TOPPING_OFF)
    if (
        claim.starts_at is None
        or rising
        or (snapshot.reading.percent or 0) >= claim.level - AT_LEVEL
    ):
        return f"{promise}."
    return f"{promise}; starts at {_time(snapshot, claim.starts_at)}."


def _when_plugged_in(snapshot: Snapshot, claim: Claim) -> str:
    promise = _promise(snapshot, claim)
    if claim.expected is not None:
        return f"{promise} is out of reach; plug in now for about {claim.expected:.0f}%."
    if claim.starts_at is None:
        return f"{promise} if plugged in now."
    return f"{promise} if plugged in by {_time(snapshot, claim.starts_at)}."


def _promise(snapshot: Snapshot, claim: Claim) -> str:
    return f"{level_name(claim.level).capitalize()} by {_time(snapshot, claim.due_at or 0)}"


def _time(snapshot: Snapshot, when: float) -> str:
    return clock_time(when, snapshot.now.wall, snapshot.now.zone)
