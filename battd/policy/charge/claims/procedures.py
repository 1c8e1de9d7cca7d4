"""Drain and calibration: tables of steps, with the step stored so that a restart goes on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from battd.model.claim import Claim, Effect, Rank
from battd.model.constants import FORCED_DISCHARGE_FLOOR, State
from battd.model.describe import AT_LEVEL
from battd.model.policy_memory import ChargeMemory, Progress
from battd.model.requests import Procedure, ProcedureRequest
from battd.model.snapshot import Battery, ChargeDirection, Phase, Reading, Snapshot
from battd.model.wishes import Wishes
from battd.policy.charge.arbiter import standing_claim


class ProcedureStep(Enum):
    FILL = auto()
    DOWN_TO_LIMIT = auto()
    DOWN_TO_FLOOR = auto()


STEPS = {
    Procedure.DRAIN: (ProcedureStep.DOWN_TO_LIMIT,),
    Procedure.CALIBRATE: (ProcedureStep.FILL, ProcedureStep.DOWN_TO_FLOOR, ProcedureStep.FILL),
}

_BY_SETTING = ProcedureRequest(Procedure.DRAIN, 0)
_LONGEST_STEP_S = 24 * 3600
_WORTH_DRAINING = 2  # points above the limit
_DEADLINE_NEAR_S = 12 * 3600  # draining now would only be undone
_NEARLY_FULL, _SETTLED_S = 95, 120  # a gauge that has drifted may never say 100


@dataclass(frozen=True, slots=True)
class ProcedureStatus:
    claims: tuple[Claim, ...] = ()
    state: State | None = None
    sentence: str = ""
    notice: str = ""  # set when it ends
    halted_by: str = ""
    done: ProcedureRequest | None = None


def can_drain(battery: Battery) -> bool:
    return battery.capabilities.can_force_discharge or battery.capabilities.drains


def advance(
    snapshot: Snapshot, wishes: Wishes, deadlines: Sequence[Claim], memory: ChargeMemory
) -> tuple[ProcedureStatus, ChargeMemory]:
    reading, now = snapshot.reading, snapshot.now.wall
    if memory.drain_halted and reading.on_ac is False:
        memory = replace(memory, drain_halted=False)
    errand = wishes.orders.errand or _standing_errand(snapshot, wishes, deadlines, memory)
    if errand is None:
        return ProcedureStatus(), replace(memory, progress=None) if memory.progress else memory
    progress = memory.progress
    if progress is None or progress.errand != errand:
        progress = Progress(errand, 0, _setup(reading), now)

    steps = STEPS[errand.procedure]
    cause = _interruption(snapshot, progress)
    while not cause and progress.step < len(steps):
        claim = _claim(steps[progress.step], snapshot, wishes, progress)
        if claim is None:
            progress = replace(progress, step=progress.step + 1, step_began=now)
        elif claim.effect is Effect.DRAIN and (cause := _no_time_to_drain(snapshot, deadlines)):
            return _end(errand, cause), replace(memory, progress=None)
        else:
            return _working(claim, progress, reading), replace(memory, progress=progress)
    return _end(errand, cause), replace(
        memory, progress=None, drain_halted=bool(cause) and reading.on_ac is not False
    )


def _setup(reading: Reading) -> str:
    return repr((reading.adapters, [(b.name, b.model) for b in reading.batteries]))


def _standing_errand(
    snapshot: Snapshot, wishes: Wishes, deadlines: Sequence[Claim], memory: ChargeMemory
) -> ProcedureRequest | None:
    if not wishes.settings.charge.drain or memory.drain_halted:
        return None
    if memory.progress and memory.progress.errand == _BY_SETTING:
        return _BY_SETTING
    soon = snapshot.now.wall + _DEADLINE_NEAR_S
    if not snapshot.reading.on_ac or any((claim.starts_at or 0) < soon for claim in deadlines):
        return None
    high = any(
        can_drain(battery) and (battery.percent or 0) > _limit(battery, wishes) + _WORTH_DRAINING
        for battery in snapshot.reading.live_batteries
    )
    return _BY_SETTING if high and snapshot.host.phase is Phase.AWAKE else None


def _limit(battery: Battery, wishes: Wishes) -> int:
    return standing_claim(wishes.settings.charge, wishes.orders.override, battery.name).level


def _interruption(snapshot: Snapshot, progress: Progress) -> str:
    reading = snapshot.reading
    if not reading.complete or any(battery.percent is None for battery in reading.live_batteries):
        return "the level cannot be read"
    if not reading.on_ac or _setup(reading) != progress.setup:
        return "the charger or a battery changed"
    if snapshot.now.wall - progress.step_began > _LONGEST_STEP_S:
        return "one step took a whole day"
    return ""


def _no_time_to_drain(snapshot: Snapshot, deadlines: Sequence[Claim]) -> str:
    if snapshot.host.phase is not Phase.AWAKE:
        return "the machine went to sleep"
    return "a top-off needs the charge" if any(c.starts_at is None for c in deadlines) else ""


def _claim(
    step: ProcedureStep, snapshot: Snapshot, wishes: Wishes, progress: Progress
) -> Claim | None:
    """None once the step is done."""
    batteries = snapshot.reading.live_batteries
    if step is ProcedureStep.FILL:
        settled = snapshot.now.wall - progress.step_began > _SETTLED_S
        return None if all(_is_full(b, settled) for b in batteries) else Claim(100, Rank.PROCEDURE)
    for battery in batteries:  # one at a time
        if step is ProcedureStep.DOWN_TO_LIMIT:
            level, able = _limit(battery, wishes), can_drain(battery)
        else:
            level, able = (
                wishes.settings.charge.calibration_floor,
                battery.capabilities.can_force_discharge,
            )
        level = max(level, FORCED_DISCHARGE_FLOOR)
        if able and (battery.percent or 0) > level + AT_LEVEL:
            return Claim(level, Rank.PROCEDURE, effect=Effect.DRAIN, battery=battery.name)
    return None


def _is_full(battery: Battery, settled: bool) -> bool:
    percent, resting = battery.percent or 0, battery.flow is not ChargeDirection.CHARGING
    return resting and (percent >= 100 - AT_LEVEL or (settled and percent >= _NEARLY_FULL))


def _working(claim: Claim, progress: Progress, reading: Reading) -> ProcedureStatus:
    which = f" {claim.battery}" if claim.battery and len(reading.live_batteries) > 1 else ""
    if progress.errand.procedure is Procedure.DRAIN:
        return ProcedureStatus(
            (claim,), State.DRAINING, f"Draining{which} to {claim.level}% on the charger."
        )
    percent = next(
        (b.percent for b in reading.batteries if b.name == claim.battery), reading.percent
    )
    doing = f"discharging{which} to {claim.level}%" if claim.battery else "charging to full"
    sentence = (
        f"Calibrating, step {progress.step + 1} of {len(STEPS[Procedure.CALIBRATE])}: "
        f"{doing}; now at {percent or 0:.0f}%."
    )
    return ProcedureStatus((claim,), State.CALIBRATING, sentence)


def _end(errand: ProcedureRequest, cause: str) -> ProcedureStatus:
    name = "drain" if errand.procedure is Procedure.DRAIN else "calibration"
    notice = f"The {name} was stopped: {cause}." if cause else f"The {name} is finished."
    return ProcedureStatus(notice=notice, halted_by=cause, done=errand)
