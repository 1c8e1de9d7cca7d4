"""`workload-driven`: join the clusters under a light or extreme load, alternate under a heavy."""

import math
from dataclasses import dataclass, replace

from battd.model.reason import Reason
from battd.model.settings.sections import Discharge, WorkloadDriven
from battd.model.snapshot import Wiring
from battd.policy.discharge import capacity_driven
from battd.policy.discharge.fixed_time import take_turns
from battd.policy.discharge.view import PackView, Selection

_CURRENT_HYSTERESIS = 0.1  # of the threshold
_SHARED = Reason("sharing-it")


@dataclass(frozen=True, slots=True)
class SmoothedLoad:
    at: float
    busy: float  # the busier of CPU and disk, in percent
    rate_c: float  # of the whole pack
    heavy: bool = False


def _smooth(view: PackView, own: WorkloadDriven, last: SmoothedLoad | None) -> SmoothedLoad:
    capacity_ah = sum(gauge.cluster.capacity_ah for gauge in view.gauges.values())
    rate_c = view.load_a / max(capacity_ah, 0.1)
    last = last or SmoothedLoad(view.now, 0, rate_c)
    busy = max(view.workload.cpu, view.workload.disk) if view.workload else last.busy
    weight = 1 - math.exp((last.at - view.now) / own.smoothing) if own.smoothing else 1
    return SmoothedLoad(
        view.now,
        last.busy + weight * (busy - last.busy),
        last.rate_c + weight * (rate_c - last.rate_c),
        last.heavy,
    )


def _judge(demand: SmoothedLoad, own: WorkloadDriven) -> tuple[bool, str]:
    """Whether the load is heavy, and why. The current outranks the use of CPU and disk."""
    busy = demand.busy > (own.light_load if demand.heavy else own.heavy_load)
    slack = 1 - _CURRENT_HYSTERESIS if demand.heavy else 1
    if demand.rate_c >= own.heavy_current * slack:
        return True, "Heavy load" if busy else "Heavy load, by the current"
    if demand.rate_c < own.light_current * slack:
        return False, "Light load, by the current" if busy else "Light load"
    return busy, "Heavy load" if busy else "Light load"


def choose(view: PackView, settings: Discharge, memory: object) -> Selection:
    own = settings.workload_driven
    demand = _smooth(view, own, memory if isinstance(memory, SmoothedLoad) else None)
    heavy, evidence = _judge(demand, own)
    everyone, joinable = frozenset(view.gauges), view.pack.wiring is not Wiring.EXCLUSIVE
    if joinable and all(view.is_overloaded(frozenset({number})) for number in everyone):
        evidence, turn = "Extreme load", Selection(everyone, _SHARED)
    elif heavy:
        turn = take_turns(view, view.fit(), own.slot)
    elif joinable:
        turn = Selection(everyone, _SHARED)
    else:
        turn = capacity_driven.choose(view, settings, None)
    why = turn.why and Reason("by-workload", load=evidence, choice=turn.why)
    return replace(turn, why=why, memory=replace(demand, heavy=heavy))
