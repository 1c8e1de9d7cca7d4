"""The charge's state, and its reason in a sentence or two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from battd.model.alert import AlertKind, Problem
from battd.model.claim import Claim, Effect, Rank
from battd.model.constants import State
from battd.model.describe import AT_LEVEL, holding, level_name, observe
from battd.model.intent import Target
from battd.model.settings.sections import Charge
from battd.model.snapshot import Battery, ChargeDirection, ControlKind, Snapshot
from battd.model.text import clock_time, listed
from battd.policy.charge.arbiter import Verdict
from battd.policy.charge.claims.procedures import ProcedureStatus

_TOO_FULL_TO_START = 90  # the lowest that any firmware caps its start threshold at


class Held(NamedTuple):
    """A battery that battd controls, what it should do, and what it is told."""

    battery: Battery
    verdict: Verdict
    target: Target


@dataclass(frozen=True, slots=True)
class ReasonInputs:
    snapshot: Snapshot
    charge: Charge
    standing: Claim
    deadlines: Sequence[Claim]
    controlled: Sequence[Held]
    work: ProcedureStatus
    disobeyed: bool  # a level has climbed past its limit


def next_deadline(claims: Sequence[Claim], now: float) -> Claim | None:
    """The one to speak of: the first that cannot be met, else the first."""
    pending = (claim for claim in claims if claim.due_at is not None and claim.due_at > now)
    return min(pending, key=lambda claim: (claim.expected is None, claim.due_at), default=None)


def explain(scene: ReasonInputs) -> tuple[State, str, list[str]]:
    """The state, the reason, and any warnings."""
    snapshot = scene.snapshot
    state, present = observe(snapshot.reading)
    if state in (State.NO_BATTERY, State.UNKNOWN):
        return state, present, []
    live = [held for held in scene.controlled if not held.battery.dead]
    if not live:
        return state, present + _no_control(scene), []

    winner = max((held.verdict.winner for held in live), key=lambda c: (c.rank, c.level))
    upcoming = next_deadline(scene.deadlines, snapshot.now.wall)
    warnings = [_shortfall(held, scene.charge) for held in live] + _left_out(scene, live)
    if state is State.ON_BATTERY:
        later = _later_on_battery(snapshot, winner, upcoming)
    else:
        state, present = _on_ac(scene, live, state, present)
        later = _later_on_ac(snapshot, state, winner, upcoming)
    if state is State.PAUSED and upcoming and upcoming.starts_at is None:
        due = _time(snapshot, upcoming.due_at or 0)
        danger = f"The pause for heat endangers the deadline at {due}; cool the machine."
        warnings.append(Problem(danger, AlertKind.DEADLINE_AT_RISK))
        later = ""
    sentences = (present, later, _override(snapshot, scene.standing))
    return state, " ".join(filter(None, sentences)), list(filter(None, warnings))


def _no_control(scene: ReasonInputs) -> str:
    reading = scene.snapshot.reading
    powerless = reading.complete and all(b.control is ControlKind.NONE for b in reading.batteries)
    if powerless and scene.standing.level < 100:
        return " The limit cannot be held: the battery's driver offers none."
    return ""


def _left_out(scene: ReasonInputs, live: Sequence[Held]) -> list[str]:
    """Some drivers control only the first of two batteries."""
    if scene.standing.level == 100 or any(held.battery.clusters for held in live):
        return []
    return [
        f"{battery.name} has no charge control, so the limit does not apply to it."
        for battery in scene.snapshot.reading.live_batteries
        if battery.control is ControlKind.NONE
    ]


def _later_on_battery(snapshot: Snapshot, winner: Claim, upcoming: Claim | None) -> str:
    if upcoming:
        return _when_plugged_in(snapshot, upcoming)
    if winner.predicted:
        return "Charges to full if plugged in while asleep, since nothing could start a top-off."
    if winner.rank > Rank.STANDING:
        return f"Charges to {level_name(winner.level)} when plugged in."
    return ""


def _later_on_ac(snapshot: Snapshot, state: State, winner: Claim, upcoming: Claim | None) -> str:
    if upcoming is None:
        return ""
    told = upcoming is winner and state in (State.TOPPING_OFF, State.FULL, State.HOLDING)
    in_doubt = state is State.TOPPING_OFF and upcoming.expected is not None
    return _outlook(snapshot, upcoming, state) if in_doubt or not told else ""


def _override(snapshot: Snapshot, standing: Claim) -> str:
    if not standing.ends_at:
        return ""
    return f"The limit is {standing.level}% until {_time(snapshot, standing.ends_at)}."


def _shortfall(held: Held, charge: Charge) -> str:
    """A config, or a change of hardware, can ask for a level that no command would be given."""
    battery, able, level = held.battery, held.battery.capabilities, held.verdict.stop_at
    if not held.verdict.urgent and not able.can_hold(level):
        return (
            f"{battery.name} can stop only at {able.holdable}, so {able.limit_from(level)}% "
            f"applies, not {level}%."
        )
    unsure = able.toggles and not charge.mode_level and level < able.mode_may_reach
    if unsure and battery.flow is ChargeDirection.CHARGING and (battery.percent or 0) > level + 2:
        return (
            f"This model's conservation mode stops only at about {able.mode_may_reach}%; "
            "set charge.mode_level to that."
        )
    return ""


def _is_in_force(battery: Battery, target: Target) -> bool:
    """Firmware may round or refuse; then the readings speak, not the wish."""
    if battery.clusters:
        return True
    written = target.firmware.stop_at if target.firmware else None
    exact = (
        battery.capabilities.can_hold(target.stop_at) or target.start_below == target.stop_at - 1
    )
    return exact and battery.stop_at in (None, written) and battery.action is target.action


def _is_filling(battery: Battery, target: Target) -> bool:
    if battery.clusters:
        return any(c.number in target.clusters and not c.full for c in battery.clusters)
    if target.paused:
        return False
    if battery.percent is None:
        return battery.flow is ChargeDirection.CHARGING
    if battery.flow is ChargeDirection.CHARGING:
        return (
            target.stop_at == 100 or target.emulated or battery.percent < target.stop_at - AT_LEVEL
        )
    # The status may lag a new threshold by a second or two.
    start = min(target.start_below, battery.start_below or 100)
    return battery.flow is not ChargeDirection.FULL and battery.percent < start - AT_LEVEL


def _on_ac(
    scene: ReasonInputs, live: Sequence[Held], seen: State, seen_text: str
) -> tuple[State, str]:
    snapshot, percent = scene.snapshot, scene.snapshot.reading.percent
    if scene.disobeyed:
        return seen, "Still charging." if seen is State.CHARGING else ""
    if not all(_is_in_force(battery, target) for battery, _, target in live):
        return seen, seen_text
    for battery, verdict, _ in live:
        wanted = (battery.percent or 0) < verdict.stop_at - AT_LEVEL
        if verdict.winner.effect is Effect.PAUSE and wanted:
            cool = (scene.charge.pause_above or 0) - scene.charge.pause_hysteresis
            return (
                State.PAUSED,
                f"Charging is paused: the battery is hot. It resumes at {cool:g} °C.",
            )
    if scene.work.state:
        return scene.work.state, scene.work.sentence

    urgent = [claim for claim in scene.deadlines if claim.starts_at is None]
    level = max(verdict.stop_at for _, verdict, _ in live)
    winner = next((claim for claim in urgent if claim.level == level), None)
    if any(_is_filling(battery, target) for battery, _, target in live):
        if winner:
            return State.TOPPING_OFF, _topping_off(snapshot, winner)
        if seen is State.NOT_CHARGING and not any(battery.clusters for battery, _, _ in live):
            return seen, seen_text
        return State.CHARGING, f"Charging {_goals(live, 'to')}."
    if winner:
        short = any(_falls_short(battery, winner) for battery, _, _ in live)
        return _not_started(snapshot, winner) if short else _reached(snapshot, winner)
    if percent is None or any(
        battery.flow is ChargeDirection.DISCHARGING for battery, _, _ in live
    ):
        return seen, seen_text
    return _resting(live, percent, seen, seen_text)


def _falls_short(battery: Battery, claim: Claim) -> bool:
    return battery.flow is not ChargeDirection.FULL and (battery.percent or 0) < claim.level - 1


def _not_started(snapshot: Snapshot, claim: Claim) -> tuple[State, str]:
    percent = snapshot.reading.percent or 0
    if claim.level == 100 and percent >= _TOO_FULL_TO_START:
        return State.FULL, f"At {percent:.0f}%, too nearly full for the firmware to start charging."
    return State.TOPPING_OFF, _topping_off(snapshot, claim)


def _goals(live: Sequence[Held], preposition: str) -> str:
    levels = {battery.name: level_name(target.stop_at) for battery, _, target in live}
    if len(set(levels.values())) == 1:
        return f"{preposition} {levels.popitem()[1]}"
    return listed(f"{name} {preposition} {level}" for name, level in levels.items())


def _topping_off(snapshot: Snapshot, claim: Claim) -> str:
    due = claim.due_at if claim.expected is None else None
    if due is None or due <= snapshot.now.wall:
        return f"Topping off to {level_name(claim.level)} now."
    return f"Topping off: {level_name(claim.level)} by {_time(snapshot, due)}."


def _resting(
    live: Sequence[Held], percent: float, seen: State, seen_text: str
) -> tuple[State, str]:
    battery, _, target = live[0]
    start = target.start_below if battery.clusters or target.emulated else battery.start_below
    if any(other.stop_at != target.stop_at for _, _, other in live):
        levels = (f"{b.name} at {b.percent or 0:.0f}%" for b, _, _ in live)
        return State.HOLDING, f"Holding {listed(levels)}."
    if target.stop_at < 100:
        return State.HOLDING, holding(percent, target.stop_at, start)
    if seen is State.FULL or not start:
        return seen, seen_text
    return (
        State.FULL if percent >= 90 else State.HOLDING,
        f"Resting at {percent:.0f}%; charging resumes below {start}%.",
    )


def _reached(snapshot: Snapshot, claim: Claim) -> tuple[State, str]:
    full = claim.level == 100
    state = State.FULL if full else State.HOLDING
    charged = "Fully charged" if full else f"Charged to {claim.level}%"
    if claim.predicted:
        return state, f"{charged}."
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
