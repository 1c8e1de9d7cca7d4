"""The whole decision, as a pure function."""

from dataclasses import dataclass, field

from battd.model.intent import Intent
from battd.model.names import Policy
from battd.model.snapshot import Snapshot
from battd.model.wishes import Wishes
from battd.policy.charge.plan import ChargeState, plan_charge
from battd.policy.discharge.plan import DischargeState, plan_discharge


@dataclass(frozen=True, slots=True)
class PolicyState:
    charge: ChargeState = field(default_factory=ChargeState)
    discharge: DischargeState = field(default_factory=DischargeState)


def decide(snapshot: Snapshot, wishes: Wishes, state: PolicyState) -> tuple[Intent, PolicyState]:
    charge, charge_state = plan_charge(snapshot, wishes, state.charge)
    discharge, discharge_state = plan_discharge(
        snapshot, wishes.settings.discharge, state.discharge
    )
    sentences = (*snapshot.reading.problems, charge.reason, discharge.reason)
    intent = Intent(
        state=charge.state,
        reason=" ".join(filter(None, sentences)),
        look_again_s=min(charge.look_again_s, discharge.look_again_s),
        targets=charge.targets,
        connect=discharge.connect,
        policy=discharge.policy,
        next_deadline=charge.next_deadline,
        finished=charge.finished,
        wants_workload=discharge.policy == Policy.WORKLOAD_DRIVEN,
    )
    return intent, PolicyState(charge_state, discharge_state)
