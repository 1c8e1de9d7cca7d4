"""The whole decision, as a pure function."""

from dataclasses import dataclass, field, replace

from battd.learn.charge_time.estimate import learned_cv_start
from battd.model.alert import AlertKind, of_kind
from battd.model.constants import Policy, State
from battd.model.intent import Intent
from battd.model.learned.knowledge import Knowledge
from battd.model.policy_memory import PolicyMemory
from battd.model.snapshot import ControlKind, Snapshot
from battd.model.wishes import Wishes
from battd.policy.balance.plan import BalanceState, plan_balance
from battd.policy.charge.control.clusters import why_not_charging
from battd.policy.charge.plan import ChargeState, plan_charge
from battd.policy.discharge.plan import DischargeState, plan_discharge
from battd.policy.low_battery import ReserveState, plan_reserve

_MISSED_ALARM = (
    "The wake alarm did not come on time, so battd now opens the limit before sleep; "
    "`battctl doctor --test-wake` tries it again."
)


@dataclass(frozen=True, slots=True)
class PolicyState:
    charge: ChargeState = field(default_factory=ChargeState)
    discharge: DischargeState = field(default_factory=DischargeState)
    balance: BalanceState = field(default_factory=BalanceState)
    reserve: ReserveState = field(default_factory=ReserveState)

    @classmethod
    def remembering(cls, memory: PolicyMemory) -> "PolicyState":
        return cls(charge=ChargeState(memory.charge), balance=BalanceState(memory.balance))

    @property
    def memory(self) -> PolicyMemory:
        return PolicyMemory(self.charge.memory, self.balance.memory)


def with_learned_limit(wishes: Wishes, snapshot: Snapshot, knowledge: Knowledge) -> Wishes:
    """With `charge.limit_at_cv`, the limit is where CV begins, or the nearest that can be held."""
    charge, reading = wishes.settings.charge, snapshot.reading
    level = learned_cv_start(reading, knowledge.charging) if charge.limit_at_cv else None
    if level is None:
        return wishes
    controlled = [b for b in reading.live_batteries if b.control is not ControlKind.NONE]
    holdable = (n for n in range(20, 101) if all(b.capabilities.can_hold(n) for b in controlled))
    limit = min(holdable, key=lambda n: abs(n - level))
    update = {"charge": charge.model_copy(update={"limit": limit})}
    return replace(wishes, settings=wishes.settings.model_copy(update=update))


def decide(
    snapshot: Snapshot, wishes: Wishes, knowledge: Knowledge, state: PolicyState
) -> tuple[Intent, PolicyState]:
    settings = wishes.settings
    intent, charge_state = plan_charge(snapshot, wishes, knowledge, state.charge)
    discharge, discharge_state = plan_discharge(snapshot, settings.discharge, state.discharge)
    pack_target = next((t for t in intent.targets if t.battery == _pack_name(snapshot)), None)
    balance, balance_state = plan_balance(snapshot, settings.balance, pack_target, state.balance)
    if cause := why_not_charging(snapshot, settings.charge, intent, balance.stop_charging):
        intent = replace(
            intent, state=State.NOT_CHARGING, reason=f"Plugged in, not charging: {cause}."
        )
    reserve, reserve_state = plan_reserve(
        snapshot, settings.reserve, discharge.supply, state.reserve
    )
    warnings = (
        *of_kind(AlertKind.PACK_LOW, reserve.warning),
        *intent.warnings,
        *of_kind(AlertKind.PACK_FAULT, *balance.warnings),
    )
    if (
        settings.sleep.alarm_missed
        and settings.sleep.wake
        and (wishes.deadlines or intent.next_deadline)
    ):
        warnings += (_MISSED_ALARM,)
    sentences = (
        *snapshot.reading.problems,
        *warnings,
        intent.reason,
        discharge.reason,
        balance.reason,
        intent.notice,
    )
    intent = replace(
        intent,
        reason=" ".join(filter(None, sentences)),
        warnings=warnings,
        look_again_s=min(intent.look_again_s, discharge.look_again_s, balance.look_again_s),
        targets=tuple(
            replace(t, clusters=t.clusters - balance.stop_charging) for t in intent.targets
        )
        if balance.stop_charging
        else intent.targets,
        time_to_empty_s=reserve.time_to_empty_s,
        power_action=reserve.action,
        shunts=balance.shunts,
        connect=discharge.connect,
        source_floor=settings.discharge.source_floor if settings.discharge.choose_source else None,
        policy=discharge.policy,
        wants_workload=discharge.policy == Policy.WORKLOAD_DRIVEN,
    )
    return intent, PolicyState(charge_state, discharge_state, balance_state, reserve_state)


def _pack_name(snapshot: Snapshot) -> str | None:
    return next((battery.name for battery in snapshot.reading.batteries if battery.clusters), None)
