"""`auto`: picks one of the other policies, and says why.

Joined clusters each work at a fraction of the current, which saves more than a rest returns. So
taking turns pays only where joining is impossible, or costs a diode's drop.
"""

import math
from dataclasses import dataclass, replace

from battd.model.constants import Policy
from battd.model.reason import Reason
from battd.model.settings.sections import Discharge
from battd.model.snapshot import Wiring
from battd.policy.discharge.view import PackView

# Shares of the resistance that a step in current shows. The fast drop grows less than the current
# does, and any lone cluster bears it. Short turns share the slow polarisation out, as joining does.
_FAST_SHARE, _SLOW_SHARE = 0.8, 0.65
_WORTH_THE_RELAYS = 0.003  # of the voltage, and so of the runtime
_HYSTERESIS = 0.001
_AVERAGE_S = 300
_STEADY = 0.08
_SENSOR_A = 0.012


@dataclass(frozen=True, slots=True)
class AutoState:
    at: float = math.nan
    load_a: float = 0  # its recent average, weighted as losses are: by the current itself
    square_a2: float = 0
    anchor: tuple[float, float] | None = None  # volts and amperes, since when the load is steady
    # A machine behind a converter draws power, so a higher voltage makes the charge last longer.
    # One that draws the same current at any voltage gains nothing from it.
    draws_power: bool = True
    policy: Policy | None = None
    why: Reason | None = None


def choose_policy(view: PackView, settings: Discharge, last: AutoState) -> AutoState:
    wiring = view.pack.wiring
    if wiring is Wiring.PARALLEL or len(view.gauges) == 1:
        return AutoState(policy=Policy.PARALLEL, why=Reason("joining-is-best"))
    # Long turns switch least, and use all of the charge; where they can, clusters join at the end.
    long_turns = Policy.CAPACITY_DRIVEN if wiring is Wiring.EXCLUSIVE else Policy.SEQUENTIAL
    if view.pack.needs_host:  # a laptop's load is light, and its every switch a firmware call
        return AutoState(policy=long_turns)
    auto_state = _observe(view, settings, last)
    if not auto_state.draws_power:
        policy = long_turns if wiring is Wiring.EXCLUSIVE else Policy.PARALLEL
        return replace(auto_state, policy=policy, why=Reason("switching-gains-nothing"))

    gauges = view.gauges.values()
    volts = sum(gauge.cluster.voltage_v for gauge in gauges) / len(gauges)
    ohms = sum(gauge.ohms * gauge.cluster.cell_count for gauge in gauges) / len(gauges)
    # What working alone adds to the drop inside a cluster, were it all resistance.
    extra_v = auto_state.square_a2 / max(auto_state.load_a, 1e-3) * ohms * (1 - 1 / len(gauges))
    lost_v = {
        long_turns: extra_v * (_FAST_SHARE + _SLOW_SHARE),
        Policy.VOLTAGE_ADAPTIVE: extra_v * _FAST_SHARE + _WORTH_THE_RELAYS * volts,
    }
    # Only a switch shows what the resistance really is, so turns are tried first.
    if wiring is Wiring.DIODE and any(gauge.measured for gauge in gauges):
        lost_v[Policy.PARALLEL] = settings.diode_drop
    policy = min(lost_v, key=lambda p: lost_v[p] - _HYSTERESIS * volts * (p is last.policy))
    why = {
        Policy.PARALLEL: Reason("joining-beats-diodes"),
        Policy.VOLTAGE_ADAPTIVE: Reason("short-turns-help"),
        long_turns: Reason("switching-gains-little"),
    }
    return replace(auto_state, policy=policy, why=why[policy])


def _observe(view: PackView, settings: Discharge, last: AutoState) -> AutoState:
    load_a, connected = view.load_a, view.pack.connected
    weight = 1 if math.isnan(last.at) else -math.expm1((last.at - view.now) / _AVERAGE_S)
    auto_state = replace(
        last,
        at=view.now,
        load_a=last.load_a + weight * (load_a - last.load_a),
        square_a2=last.square_a2 + weight * (load_a**2 - last.square_a2),
    )
    volts = max((view.gauges[number].cluster.voltage_v for number in connected), default=0)
    volts -= settings.diode_drop * (len(connected) > 1)
    if volts <= 0 or load_a <= 0:
        return auto_state
    if last.anchor is None or abs(load_a - last.anchor[1]) > _STEADY * load_a:
        return replace(auto_state, anchor=(volts, load_a))
    # What the current would have done since then, had the power stayed the same.
    expected_a = load_a * (last.anchor[0] / volts - 1)
    if abs(expected_a) < max(0.01 * load_a, 3 * _SENSOR_A):
        return auto_state
    unmoved = abs(load_a - last.anchor[1]) < 0.4 * abs(expected_a)
    return replace(auto_state, anchor=(volts, load_a), draws_power=not unmoved)
