"""Checks that it worked. Only the level's course over time shows that firmware obeys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from battd.learn.charge_time.estimate import Estimate
from battd.model.capabilities import Action
from battd.model.constants import State
from battd.model.intent import Target
from battd.model.learned.charge_times import ChargeTimes
from battd.model.settings.sections import Charge
from battd.model.snapshot import Battery, ChargeDirection, Phase, Snapshot

_OVERSHOOT = 3  # points; gauges and firmware disagree by one or two
_WINDOW_S = 600
_SLOW = 0.4  # of the planned pace
_TAPER_FROM = 95  # above this, gauges stand still and firmware may decline to start


# Boot time, seconds needed, level, and what had been learned when it opened.
Window = tuple[float, float, float, ChargeTimes]


@dataclass(frozen=True, slots=True)
class Checks:
    # For each battery: the level that it should stop at, and the lowest seen since that was so.
    ceilings: Mapping[str, tuple[int, float]] = field(default_factory=dict)
    window: Window | None = None
    stall: str = ""


def _ceiling(battery: Battery, target: Target, charge: Charge) -> int | None:
    """Where the charge should stop if battd does nothing more."""
    if battery.clusters:
        return None if target.clusters else 0
    if target.action is Action.INHIBIT:
        return 0
    if not target.firmware or target.firmware.stop_at in (None, 100):
        return None
    if battery.stop_at not in (None, target.firmware.stop_at):
        return None  # the driver has already said that it is not in force
    reach = (
        (charge.mode_level or battery.capabilities.mode_may_reach)
        if battery.capabilities.toggles
        else 0
    )
    return max(target.firmware.stop_at or 0, reach)


def check_limits(
    snapshot: Snapshot, targets: Sequence[Target], charge: Charge, checks: Checks
) -> tuple[list[str], Mapping[str, tuple[int, float]]]:
    warnings, ceilings = [], {}
    by_name = {target.battery: target for target in targets}
    for battery in snapshot.reading.live_batteries:
        target = by_name.get(battery.name)
        ceiling = _ceiling(battery, target, charge) if target else None
        if target is None or ceiling is None or battery.percent is None:
            continue
        earlier, lowest = checks.ceilings.get(battery.name, (None, 0))
        lowest = min(lowest, battery.percent) if earlier == ceiling else battery.percent
        ceilings[battery.name] = ceiling, lowest
        if battery.percent > max(ceiling, lowest) + _OVERSHOOT:
            warnings.append(
                f"{battery.name} has charged past its {target.stop_at}% limit: the firmware "
                f"ignores it. {battery.capabilities.if_ignored}".strip()
            )
    return warnings, ceilings


def check_top_off(
    snapshot: Snapshot, state: State, level: int, charge: Charge, times: ChargeTimes, checks: Checks
) -> tuple[str, Window | None]:
    reading, now = snapshot.reading, snapshot.now.boot
    percent = reading.percent
    watching = state is State.TOPPING_OFF and snapshot.host.phase is Phase.AWAKE
    if not watching or percent is None or percent >= min(_TAPER_FROM, level - 1):
        return "", None
    estimate = Estimate.of(reading, charge, times)
    needed_s = estimate.seconds_to(100) if estimate else float("inf")
    if needed_s == float("inf"):
        return "The top-off is waiting: the battery is too cold or too hot to charge.", None
    if checks.window is None:
        return "", (now, needed_s, percent, times)
    began, needed_then_s, percent_then, times_then = checks.window
    if now - began < _WINDOW_S:
        return checks.stall, checks.window
    stall = ""
    # Progress is measured by the plan that it began with, not by what it has taught since.
    planned = Estimate.of(reading, charge, times_then)
    if planned and needed_then_s - planned.seconds_to(100) < _SLOW * (now - began):
        flows = {battery.flow for battery in reading.live_batteries}
        if percent > percent_then + 0.5:
            stall = "The top-off is much slower than planned: the charger is weak for this load."
        elif percent < percent_then or flows & {
            ChargeDirection.DISCHARGING,
            ChargeDirection.CHARGING,
        }:
            stall = "The top-off has stalled: the charger is too weak for this load."
        else:
            stall = (
                "The top-off has stalled: the firmware is not charging. It may be keeping the old "
                "limit or one from its own setup, or the charger may be too weak."
            )
    return stall, (now, needed_s, percent, times)
