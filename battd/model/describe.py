"""A reading as a Status, with no word of what battd intends."""

from battd.model.alert import alerts_of
from battd.model.capabilities import Action
from battd.model.constants import State
from battd.model.intent import Target
from battd.model.snapshot import Battery, ChargeDirection, Cluster, Reading
from battd.model.status import BatteryStatus, ClusterStatus, Status

AT_LEVEL = 0.5  # within this many points, a level shows as reached


def rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0  # never -0.0


def observe(reading: Reading) -> tuple[State, str]:
    """The state and its sentence, from the readings alone."""
    batteries, percent = reading.live_batteries, reading.percent
    if not batteries:
        if not reading.complete:
            return State.UNKNOWN, ""  # the problem says it all
        found = "The battery holds no charge." if reading.batteries else "No battery found."
        return State.NO_BATTERY, found
    if reading.on_ac is None:
        return State.UNKNOWN, "Cannot tell whether the machine is plugged in."
    if not reading.on_ac:
        return State.ON_BATTERY, "On battery."
    flows = {battery.flow for battery in batteries}
    limit = max(battery.stop_at or 100 for battery in batteries)
    actions = {battery.action for battery in batteries}
    if ChargeDirection.CHARGING in flows:
        unsure = limit < max(battery.capabilities.mode_may_reach for battery in batteries)
        goal = "the level of its conservation mode" if unsure else level_name(limit)
        return State.CHARGING, f"Charging to {goal}."
    if Action.FORCE_DISCHARGE in actions:
        return State.DRAINING, "Plugged in, and made to discharge."
    if Action.INHIBIT in actions:
        return State.PAUSED, "Plugged in, and kept from charging."
    if ChargeDirection.DISCHARGING in flows:
        return State.NOT_CHARGING, "Plugged in, but the battery is draining."
    if limit < 100 and percent is not None and all(map(_is_paused, batteries)):
        if limit < batteries[0].capabilities.mode_may_reach:
            return State.HOLDING, f"Holding at {percent:.0f}%, in conservation mode."
        return State.HOLDING, holding(percent, limit, batteries[0].start_below)
    if flows == {ChargeDirection.FULL} or (percent is not None and percent >= 100 - AT_LEVEL):
        return State.FULL, "Fully charged."
    return State.NOT_CHARGING, "Plugged in, not charging."


def _is_paused(battery: Battery) -> bool:
    floor = battery.start_below or (battery.stop_at or 100) - 5
    return battery.percent is None or battery.percent >= floor - AT_LEVEL


def level_name(percent: int) -> str:
    return "full" if percent == 100 else f"{percent}%"


def holding(percent: float, limit: int, start_below: int | None) -> str:
    if percent > limit + 1.5:
        return f"Holding at {percent:.0f}%, above the {limit}% limit."
    if percent < limit - 1.5 and start_below:
        return f"Holding at {percent:.0f}%; charging to {limit}% resumes below {start_below}%."
    return f"Holding at {limit}%."


def describe_battery(battery: Battery, target: Target | None = None) -> BatteryStatus:
    stop_at, start_below = battery.stop_at, battery.start_below
    if target and (target.emulated or battery.clusters):
        stop_at, start_below = target.stop_at, target.start_below
    elif stop_at and stop_at < battery.capabilities.mode_may_reach:
        stop_at = None  # the mode is on, and no file says what it holds
    return BatteryStatus(
        name=battery.name,
        model=battery.model or None,
        state="dead" if battery.dead else battery.flow.value,
        percent=rounded(battery.percent, 1),
        power_w=rounded(battery.power_w, 2),
        voltage_v=rounded(battery.voltage_v, 3),
        temperature_c=rounded(battery.temperature_c, 1),
        energy_wh=rounded(battery.energy_wh, 2),
        energy_full_wh=rounded(battery.energy_full_wh, 2),
        energy_design_wh=rounded(battery.energy_design_wh, 2),
        cycles=battery.cycles or None,
        control=battery.control.value,
        limit=stop_at or None,
        start_below=start_below or None,
        mechanism=battery.capabilities.mechanism or None,
        firmware_limits=tuple(battery.capabilities.limits),
        has_start=bool(battery.capabilities.starts),
        shared_limit=battery.capabilities.shared,
    )


def _describe_cluster(cluster: Cluster) -> ClusterStatus:
    return ClusterStatus(
        number=cluster.number,
        connected=cluster.connected,
        charging=cluster.charging,
        percent=round(cluster.percent, 1),
        voltage_v=round(cluster.voltage_v, 3),
        current_a=round(cluster.current_a, 3) + 0.0,
        temperature_c=rounded(cluster.temperature_c, 1),
        cell_voltages_v=tuple(rounded(volts, 3) for volts in cluster.cell_voltages_v),
        shunts=cluster.shunts,
        alarm=cluster.alarm or None,
    )


def describe(reading: Reading) -> Status:
    state, sentence = observe(reading)
    pack = reading.pack
    return Status(
        reason=" ".join((*reading.problems, sentence)).strip(),
        state=state.value,
        percent=rounded(reading.percent, 1),
        on_ac=reading.on_ac,
        power_w=rounded(reading.power_w, 2),
        time_to_empty_s=None,
        limit=None,
        mode=None,
        policy=None,
        active_policy=None,
        wiring=pack.wiring.value if pack else None,
        next_deadline=None,
        top_off_start=None,
        expected_percent=None,
        override_limit=None,
        override_until=None,
        while_asleep=None,
        while_off=None,
        problems=reading.problems,
        version=None,
        batteries=tuple(map(describe_battery, reading.batteries)),
        clusters=tuple(map(_describe_cluster, pack.clusters)) if pack else (),
        alerts=alerts_of(reading.problems),
    )
