"""The balance part of a decision."""

import math
from dataclasses import dataclass, field

from battd.model.balance import Balance, BalanceMemory
from battd.model.intent import Shunts, Target
from battd.model.snapshot import Snapshot


@dataclass(frozen=True, slots=True)
class BalanceState:
    memory: BalanceMemory = field(default_factory=BalanceMemory)


@dataclass(frozen=True, slots=True)
class BalancePlan:
    shunts: Shunts = ()
    stop_charging: frozenset[int] = frozenset()  # clusters with an overcharged cell
    reason: str = ""
    warnings: tuple[str, ...] = ()
    look_again_s: float = math.inf


def plan_balance(
    snapshot: Snapshot, settings: Balance, target: Target | None, state: BalanceState
) -> tuple[BalancePlan, BalanceState]:
    return BalancePlan(), state
