"""A level that the firmware lacks: battd stops the charge there, by an inhibit or a lower limit."""

from dataclasses import replace

from battd.model.capabilities import Action, Capabilities
from battd.model.constants import AT_LEVEL, HYSTERESIS
from battd.model.intent import Target
from battd.model.snapshot import Phase, Snapshot
from battd.policy.charge.control.firmware import thresholds


def is_due(target: Target, percent: float, snapshot: Snapshot, before: Target | None) -> bool:
    if percent >= target.stop_at:
        return True
    if percent < target.start_below or target.start_below >= target.stop_at - 1:
        return bool(before and before.paused) and percent >= target.stop_at - AT_LEVEL
    # Nothing could start the charge again during sleep, so below the limit it runs on.
    return bool(before and before.paused) and (
        snapshot.host.phase is Phase.AWAKE or percent >= target.stop_at - AT_LEVEL
    )


def paused(target: Target, able: Capabilities, percent: float, snapshot: Snapshot) -> Target:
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
    return replace(
        target, firmware=thresholds(able, lower[-1], lower[-1] - HYSTERESIS), paused=True
    )
