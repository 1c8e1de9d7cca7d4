"""Says what will happen to the charge while battd is not running: asleep, and switched off."""

from collections.abc import Sequence

from battd.model.claim import Claim
from battd.model.describe import level_name
from battd.model.settings.sections import Settings
from battd.model.snapshot import Battery, Snapshot
from battd.model.text import clock_time
from battd.policy.charge.before_sleep import first_start, is_met, why_no_wake

UNHELD = "the limit is not in force, so it may charge to full"


def _is_native(battery: Battery, level: int, settings: Settings) -> bool:
    able = battery.capabilities
    return (
        not able.can_emulate(level)
        or level in able.limits
        or (able.toggles and level <= (settings.charge.mode_level or 0))
    )


def while_asleep(
    snapshot: Snapshot, battery: Battery, level: int, deadlines: Sequence[Claim], settings: Settings
) -> str:
    able, start = battery.capabilities, first_start(deadlines)
    if level == 100 or (deadlines and any(claim.starts_at is None for claim in deadlines)):
        return "it charges as it does now"
    if not snapshot.host.gives_notice:
        if battery.clusters:
            return "the pack charges to full"
        late = "; a top-off cannot start until it wakes" if start else ""
        return f"battd gets no notice (no logind), so the charge stays as it is{late}"

    if battery.clusters:
        held = (
            "the hold lasts up to 18 hours if the limit was reached; otherwise it charges to full"
        )
    elif _is_native(battery, level, settings):
        held = "the firmware holds the limit"
    elif able.toggles or able.inhibit_ends_on_unplug:
        beyond = level_name(able.limit_from(level))
        held = f"the hold lasts if the limit was reached; otherwise it charges to {beyond}"
    else:
        held = f"battd cannot hold the limit, so it charges to {level_name(able.limit_from(level))}"
        if able.limit_from(level) == 100:
            return held
    if start is None:
        return held
    when = clock_time(start, snapshot.now.wall, snapshot.now.zone)
    if battery.clusters:
        return f"{held}; the top-off starts by itself at {when}"
    cause = why_no_wake(snapshot, settings.sleep) or (
        "" if snapshot.reading.on_ac else "it is unplugged"
    )
    if all(is_met(claim, snapshot.reading) for claim in deadlines):
        cause = "its level is already reached"
    if cause:
        return f"the limit is opened first, for the deadline, because {cause}"
    return f"{held}; battd wakes the machine briefly at {when}"


def while_off(battery: Battery, level: int, deadlines: Sequence[Claim], settings: Settings) -> str:
    able = battery.capabilities
    if level == 100 or battery.clusters or not able.limits:
        return "it charges to full"
    if deadlines:
        return "the limit is opened first, for the deadline"
    if _is_native(battery, level, settings):
        return able.when_off
    if able.toggles and level <= max(able.limits[0], able.mode_may_reach):
        return "the firmware's own mode stays on"
    return f"it charges to {level_name(able.limit_from(level))}"
