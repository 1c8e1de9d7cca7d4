"""Turns the arbiter's verdict into what one battery's hardware can be told."""

import math
from dataclasses import replace

from battd.model.capabilities import Action, Capabilities, Thresholds
from battd.model.claim import Effect
from battd.model.describe import AT_LEVEL
from battd.model.intent import Target
from battd.model.settings.sections import Charge
from battd.model.snapshot import Battery, Phase, Snapshot
from battd.policy.charge.arbiter import Verdict
from battd.policy.charge.control.clusters import pack_target


def target_for(
    battery: Battery, verdict: Verdict, charge: Charge, snapshot: Snapshot, before: Target | None
) -> Target:
    if before and (before.stop_at, before.start_below) != (verdict.stop_at, verdict.start_below):
        before = None  # a new wish starts with no history
    if battery.clusters:
        return pack_target(battery, verdict, snapshot, before)
    able = battery.capabilities
    percent = snapshot.reading.percent if able.shared else battery.percent
    emulated = _is_emulated(able, verdict.stop_at, charge)
    limit = _firmware_limit(able, verdict.stop_at, charge)
    if verdict.urgent and percent is not None and percent < verdict.stop_at - AT_LEVEL:
        limit = _high_enough_to_start(able, limit, percent, before)
    elif able.drains and verdict.winner.effect is not Effect.DRAIN:
        limit = _without_draining(able, limit, percent, snapshot, before)
    above = limit > verdict.stop_at  # the firmware alone would not stop in time
    start = limit - 1 if emulated or (verdict.urgent and above) else verdict.start_below
    target = Target(
        battery.name,
        verdict.stop_at,
        verdict.start_below,
        firmware=_levels(able, limit, start),
        emulated=emulated,
    )

    if percent is None:
        return target  # when in doubt, charge
    if verdict.winner.effect is Effect.DRAIN:
        action = Action.FORCE_DISCHARGE if able.can_force_discharge else Action.AUTO
        return replace(target, action=action, draining=True)
    holds_itself = emulated or (above and able.can_inhibit and percent > verdict.stop_at)
    is_held = holds_itself and _is_held(target, percent, snapshot, before)
    if is_held or verdict.winner.effect is Effect.PAUSE:
        return _paused(replace(target, emulated=holds_itself), able, percent, snapshot)
    return target


def _is_emulated(able: Capabilities, level: int, charge: Charge) -> bool:
    if able.toggles and charge.mode_level:
        return charge.mode_level < level < 100 and able.can_emulate(level)
    return level not in (100, *able.limits) and able.can_emulate(level)


def _firmware_limit(able: Capabilities, level: int, charge: Charge) -> int:
    in_mode = able.toggles and level <= (charge.mode_level or 0) and level < 100
    return able.limits[0] if in_mode else able.limit_from(level)


def _levels(able: Capabilities, limit: int, start: int) -> Thresholds | None:
    return Thresholds(limit, able.start_for(limit, start)) if able.limits else None


def _high_enough_to_start(
    able: Capabilities, limit: int, percent: float, before: Target | None
) -> int:
    """Some firmware keeps its start so far below the limit that a small top-off never begins."""
    if before and before.firmware and (before.firmware.stop_at or 0) >= limit:
        return before.firmware.stop_at or limit
    higher = (level for level in able.limits if level >= limit)
    return next((n for n in higher if (able.start_for(n, n) or 100) > percent), 100)


def _without_draining(
    able: Capabilities, limit: int, percent: float | None, snapshot: Snapshot, before: Target | None
) -> int:
    """A limit below the level would drain the battery, so it is held where it is."""
    held = before.firmware.stop_at if before and before.firmware and not before.draining else None
    if percent is None or held == limit:
        return held or limit
    if percent <= limit + 1:
        return limit
    here = able.limit_from(math.ceil(percent - AT_LEVEL))
    if not held or held < limit:
        return here
    # It never creeps up, and it follows the level down only when that can matter.
    idle = not snapshot.reading.on_ac and snapshot.host.phase is Phase.AWAKE
    return held if idle else min(held, here)


def _is_held(target: Target, percent: float, snapshot: Snapshot, before: Target | None) -> bool:
    if percent >= target.stop_at:
        return True
    if percent < target.start_below or target.start_below >= target.stop_at - 1:
        return bool(before and before.paused) and percent >= target.stop_at - AT_LEVEL
    # Nothing could start the charge again during sleep, so below the limit it runs on.
    return bool(before and before.paused) and (
        snapshot.host.phase is Phase.AWAKE or percent >= target.stop_at - AT_LEVEL
    )


def _paused(target: Target, able: Capabilities, percent: float, snapshot: Snapshot) -> Target:
    if able.can_inhibit:
        # Left on through sleep, it could outlast an outing and leave the battery flat on AC.
        watched = snapshot.host.phase is Phase.AWAKE
        may_stay = watched or (
            snapshot.host.phase is Phase.SUSPENDING and able.inhibit_ends_on_unplug
        )
        if snapshot.reading.on_ac and may_stay:
            return replace(target, action=Action.INHIBIT, paused=True)
        return replace(target, paused=not snapshot.reading.on_ac)
    # Where a limit drains, one just below the level would follow it down, point by point.
    highest = percent + AT_LEVEL * able.drains
    lower = [limit for limit in able.limits if limit <= highest and limit < 100]
    if not lower:
        return target
    return replace(target, firmware=_levels(able, lower[-1], lower[-1] - 5), paused=True)


def can_pause(battery: Battery) -> bool:
    able = battery.capabilities
    return able.can_inhibit or (bool(able.limits) and able.limits[0] <= (battery.percent or 0))
