"""The charge half of a decision: claims, the arbiter's choice, and the reason."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from battd.model.alert import AlertKind, of_kind
from battd.model.capabilities import Thresholds
from battd.model.claim import Claim, Effect
from battd.model.constants import State
from battd.model.intent import Intent, Target
from battd.model.learned.knowledge import Knowledge
from battd.model.policy_memory import ChargeMemory
from battd.model.requests import TemporaryRequests
from battd.model.snapshot import Battery, ControlKind, Reading, Snapshot
from battd.model.wishes import Wishes
from battd.policy.charge import before_sleep, unattended, verify
from battd.policy.charge.arbiter import Verdict, arbitrate, standing_claim
from battd.policy.charge.claims import deadlines, predicted, procedures
from battd.policy.charge.claims.heat import heat_claims
from battd.policy.charge.control.firmware import target_for
from battd.policy.messages.reason import Held, ReasonInputs, explain, next_deadline

_WATCH_PACK_S = 1.0  # how often to look at a charge that battd itself must stop
_WATCH_DRAIN_S = 10.0
_NOTICE_S = 1800


@dataclass(frozen=True, slots=True)
class ChargeState:
    memory: ChargeMemory = field(default_factory=ChargeMemory)
    targets: tuple[Target, ...] = ()
    too_hot: frozenset[str] = frozenset()
    checks: verify.Checks = field(default_factory=verify.Checks)
    notice: procedures.ProcedureStatus = field(
        default_factory=procedures.ProcedureStatus
    )  # the last procedure to end
    notice_until: float = 0
    opened_at: float | None = None  # the level, while a prediction has the limit open


def plan_charge(
    snapshot: Snapshot, wishes: Wishes, knowledge: Knowledge, state: ChargeState
) -> tuple[Intent, ChargeState]:
    now, settings, override = snapshot.now.wall, wishes.settings, wishes.orders.override
    expired = override if override and override.until <= now else None
    if expired:
        wishes = replace(wishes, orders=replace(wishes.orders, override=None))

    review = deadlines.review(snapshot, wishes, knowledge.charging, state.memory)
    outlook = predicted.review(
        snapshot, wishes, knowledge, review.memory.habits, review.claims, state.opened_at
    )
    wishes, settings = outlook.wishes, outlook.wishes.settings
    claims, memory = (
        (*review.claims, *outlook.claims),
        replace(review.memory, habits=outlook.memory),
    )
    timed, wake_at = before_sleep.prepare(snapshot, settings.sleep, claims)
    work, memory = procedures.advance(snapshot, wishes, claims, memory)
    heat = heat_claims(snapshot, settings.charge, state.too_hot) if wishes.engaged else ()
    drained = {claim.battery for claim in work.claims if claim.effect is Effect.DRAIN}
    heat = tuple(claim for claim in heat if claim.battery not in drained)
    verdicts = _verdicts(snapshot.reading, wishes, (*timed, *work.claims, *heat))
    before = {target.battery: target for target in state.targets}
    targets = tuple(
        target_for(battery, verdict, settings.charge, snapshot, before.get(battery.name))
        for battery, verdict in verdicts
    )
    if not wishes.engaged:
        targets = tuple(map(_as_found, (battery for battery, _ in verdicts), targets))

    standing = standing_claim(settings.charge, wishes.orders.override)
    overshoots, ceilings = verify.check_limits(snapshot, targets, settings.charge, state.checks)
    held = [Held(*pair, target) for pair, target in zip(verdicts, targets, strict=True)]
    if all(
        not h.battery.clusters and before_sleep.fills_unaided(h.battery, h.target) for h in held
    ):
        wake_at = None
    scene = ReasonInputs(snapshot, settings.charge, standing, timed, held, work, bool(overshoots))
    condition, reason, warnings = explain(scene)
    if outlook.forecast and held and snapshot.reading.on_ac:
        reason = f"{reason} {outlook.forecast.sentence}".strip()
    level = max((target.stop_at for target in targets), default=100)
    stall, window = verify.check_top_off(
        snapshot, condition, level, settings.charge, knowledge.charging, state.checks
    )
    notice, notice_until = (
        (work, now + _NOTICE_S) if work.notice else (state.notice, state.notice_until)
    )
    if now >= notice_until or work.claims:
        notice = work

    pack_target = next((h.target for h in held if h.battery.clusters), None)
    intent = Intent(
        state=condition,
        reason=reason,
        look_again_s=_look_again_s(snapshot, (standing, *timed), pack_target, condition),
        targets=targets,
        lease_s=before_sleep.lease_for(snapshot, timed, pack_target),
        wake_at=wake_at,
        next_deadline=next_deadline(timed, now),
        forecast=outlook.forecast,
        finished=review.finished,
        fulfilled=TemporaryRequests(expired, work.done),
        warnings=(
            *of_kind(AlertKind.LIMIT_IGNORED, *overshoots),
            *of_kind(AlertKind.DEADLINE_AT_RISK, stall),
            *warnings,
        ),
        notice=notice.notice,
        halted_by=notice.halted_by,
    )
    too_hot = frozenset(claim.battery or "" for claim in heat)
    checks = verify.Checks(ceilings, window, stall)
    failing = bool(overshoots or snapshot.reading.refusals)
    intent = _with_outlook(intent, snapshot, wishes, claims, failing)
    opened = any(claim.predicted and claim.starts_at is None for claim in timed)
    opened_at = snapshot.reading.percent if opened else None
    return intent, ChargeState(memory, targets, too_hot, checks, notice, notice_until, opened_at)


def _verdicts(
    reading: Reading, wishes: Wishes, claims: Sequence[Claim]
) -> list[tuple[Battery, Verdict]]:
    charge = wishes.settings.charge
    verdicts = []
    for battery in reading.batteries:
        if battery.control is ControlKind.NONE or not _is_ours(battery, reading, wishes):
            continue
        shared = battery.capabilities.shared
        standing = standing_claim(charge, wishes.orders.override, None if shared else battery.name)
        own = (claim for claim in claims if shared or claim.battery in (None, battery.name))
        verdicts.append((battery, arbitrate((standing, *own), charge)))
    return verdicts


def _is_ours(battery: Battery, reading: Reading, wishes: Wishes) -> bool:
    """Until it is asked, battd only keeps up the limit that it found. A pack has none to keep."""
    if wishes.engaged or battery.clusters:
        return True
    found = {b.name: _own_level(b, wishes) for b in reading.batteries}
    holders = [other for other in reading.batteries if other.stop_at == found[other.name] < 100]
    return found[battery.name] < 100 and (battery in holders or not holders)


def _own_level(battery: Battery, wishes: Wishes) -> int:
    name = None if battery.capabilities.shared else battery.name
    return standing_claim(wishes.settings.charge, wishes.orders.override, name).level


def _as_found(battery: Battery, target: Target) -> Target:
    """An adopted limit is written back as it stands, whatever its start."""
    if battery.stop_at != target.stop_at or not target.firmware:
        return target
    return replace(target, firmware=Thresholds(battery.stop_at, battery.start_below), as_found=True)


def _look_again_s(
    snapshot: Snapshot, claims: Sequence[Claim], pack: Target | None, state: State
) -> float:
    now = snapshot.now.wall
    changes = (t for c in claims for t in (c.starts_at, c.due_at, c.ends_at) if t and t > now)
    seconds = min(changes, default=math.inf) - now
    if snapshot.reading.on_ac and pack and pack.clusters and pack.stop_at < 100:
        return min(seconds, _WATCH_PACK_S)
    return min(seconds, _WATCH_DRAIN_S) if state in (State.DRAINING, State.CALIBRATING) else seconds


def _with_outlook(
    intent: Intent, snapshot: Snapshot, wishes: Wishes, timed: Sequence[Claim], failing: bool
) -> Intent:
    controlled = (b for b in snapshot.reading.live_batteries if b.control is not ControlKind.NONE)
    if not (battery := next(controlled, None)):
        return intent
    settings, level = wishes.settings, _own_level(battery, wishes)
    if failing and level < 100 and not battery.clusters:
        return replace(intent, while_asleep=unattended.UNHELD, while_off=unattended.UNHELD)
    pending = [claim for claim in timed if claim.due_at is None or claim.due_at > snapshot.now.wall]
    return replace(
        intent,
        while_asleep=unattended.while_asleep(snapshot, battery, level, timed, settings),
        while_off=unattended.while_off(battery, level, pending, settings),
    )
