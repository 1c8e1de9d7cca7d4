"""The firmware's choice of which battery charges, and which carries the load."""

from collections.abc import Sequence

from battd.sim.laptop.battery import SimBattery

_HANDOVER_PERCENT = 5


def route(
    batteries: Sequence[SimBattery], load_w: float, adapter_w: float, *, drains: bool
) -> bool:
    """Set each battery's power. False if nothing can carry the load.

    `drains` is for firmware that runs on the battery while it is above the stop threshold.
    """
    for battery in batteries:
        battery.power_w = 0.0
        battery.follow_thresholds()

    for battery in batteries:
        above_limit = drains and battery.percent > battery.end and not battery.inhibited
        if battery.force_discharging or above_limit:
            return _draw(battery, load_w)

    spare_w = adapter_w - load_w
    if spare_w < 0:
        source = _source(batteries)
        return source is not None and _draw(source, -spare_w)
    for battery in batteries:
        if battery.filling and not battery.inhibited:
            battery.power_w = min(spare_w, battery.accepts_w)
            break
    return True


def _source(batteries: Sequence[SimBattery]) -> SimBattery | None:
    """The last battery goes first, as a ThinkPad's removable one usually does."""
    for floor in (_HANDOVER_PERCENT, 0):
        for battery in reversed(batteries):
            if battery.percent > floor:
                return battery
    return None


def _draw(battery: SimBattery, watts: float) -> bool:
    if battery.percent <= 0:
        return watts == 0
    battery.power_w = -watts
    return True
