"""The charge half of a decision: claims, the arbiter's choice, and the reason."""

import math
from dataclasses import dataclass, field

from battd.model.claim import Claim
from battd.model.deadline import Deadline
from battd.model.intent import Target
from battd.model.memory import ChargeMemory
from battd.model.names import State
from battd.model.snapshot import Reading, Snapshot
from battd.model.wishes import Wishes
from battd.policy.charge import arbiter, deadlines
from battd.policy.charge.explain import explain, next_deadline

_WATCH_S = 1.0  # how often to look at a charge that battd itself must stop


@dataclass(frozen=True, slots=True)
class ChargeState:
    memory: ChargeMemory = field(default_factory=ChargeMemory)
    targets: tuple[Target, ...] = ()


@dataclass(frozen=True, slots=True)
class ChargePlan:
    targets: tuple[Target, ...]
    state: State
    reason: str
    next_deadline: Claim | None
    finished: tuple[Deadline, ...]
    look_again_s: float


def plan_charge(
    snapshot: Snapshot, wishes: Wishes, state: ChargeState
) -> tuple[ChargePlan, ChargeState]:
    now, charge = snapshot.now.wall, wishes.settings.charge
    review = deadlines.review(snapshot, wishes, state.memory)
    claims = (arbiter.standing_claim(charge), *review.claims)
    targets = arbiter.targets(snapshot.reading, claims, charge, state.targets)
    if not wishes.engaged and not _has_forgotten(snapshot.reading, claims[0].level):
        # Firmware keeps what it has. A pack has nothing of its own to keep.
        targets = tuple(target for target in targets if target.clusters)
    condition, reason = explain(snapshot, claims, targets)
    changes = (t for c in claims for t in (c.starts_at, c.due_at, c.ends_at) if t and t > now)
    look_again_s = min(changes, default=math.inf) - now
    if snapshot.reading.on_ac and any(t.clusters and t.stop_at < 100 for t in targets):
        look_again_s = min(look_again_s, _WATCH_S)
    plan = ChargePlan(
        targets=targets,
        state=condition,
        reason=reason,
        next_deadline=next_deadline(claims, now),
        finished=review.finished,
        look_again_s=look_again_s,
    )
    return plan, ChargeState(review.memory, targets)


def _has_forgotten(reading: Reading, found_limit: int) -> bool:
    """Whether the firmware has lost the limit that battd adopted from it."""
    return found_limit < 100 and all(b.stop_at != found_limit for b in reading.batteries)
