"""The modes `adaptive` and `longevity`: turns habits into a claim, and keeps what it promised."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from battd.learn.charge_time.estimate import Estimate
from battd.learn.departures import accuracy
from battd.learn.departures.predict import ChargeDurations, predict
from battd.model.claim import Claim, Rank
from battd.model.constants import PREDICTING_MODES, Mode
from battd.model.describe import AT_LEVEL
from battd.model.forecast import Forecast, Prediction
from battd.model.learned.habits import DAY_S, READY, Habits
from battd.model.learned.knowledge import Knowledge
from battd.model.policy_memory import HabitMemory
from battd.model.settings.sections import Charge, Settings
from battd.model.snapshot import ChargeDirection, ControlKind, Phase, Snapshot
from battd.model.wishes import Wishes

_HIGH = 90
_OFTEN = 0.3
# A deadline that is due no later than this after the predicted time speaks for the same departure.
_SAME_DEPARTURE_S = 12 * 3600
_COMING_S = 16 * 3600  # likewise, from now, where nothing is predicted

_BASIS = {
    Mode.ADAPTIVE.value: "The top-off is a prediction, from when you usually leave.",
    Mode.LONGEVITY.value: "The top-off is a prediction: the coming outing may need it.",
}
_CANCELLED = "The predicted top-off is cancelled until you next unplug."
_NO_TOP_OFF = {
    Mode.ADAPTIVE.value: "No departure is predicted, so no top-off is planned.",
    Mode.LONGEVITY.value: "No outing is predicted to need more.",
}


@dataclass(frozen=True, slots=True)
class PredictedClaims:
    wishes: Wishes  # with the mode and limit that stand for now
    memory: HabitMemory = field(default_factory=HabitMemory)
    forecast: Forecast | None = None
    claims: tuple[Claim, ...] = ()


def declined(memory: HabitMemory) -> HabitMemory:
    """Ends the predicted top-off, and plans no other until the machine has been away."""
    if not memory.prediction:
        return memory
    return replace(memory, prediction=None, began=None, declined=True)


def review(
    snapshot: Snapshot,
    wishes: Wishes,
    knowledge: Knowledge,
    memory: HabitMemory,
    stated: Sequence[Claim],
    opened_at: float | None,
) -> PredictedClaims:
    """`opened_at` is the level at which the last pass had the limit open for a prediction."""
    mode, habits, now = wishes.settings.charge.mode, knowledge.habits, snapshot.now.wall
    if mode not in PREDICTING_MODES:
        return PredictedClaims(wishes)
    if memory.mode != mode or memory.since > now or _is_another_stay(habits, memory):
        memory = HabitMemory()
    if wishes.orders.override or wishes.orders.errand or wishes.settings.charge.limit == 100:
        return PredictedClaims(wishes, memory)
    wishes, sunk = _on_the_desk(wishes, snapshot, habits)
    outlook = _own_outlook(snapshot, wishes, knowledge, memory, opened_at)
    forecast = outlook.forecast or Forecast(mode, "")
    prediction = forecast.prediction
    stated = [claim for claim in stated if claim.level > wishes.settings.charge.limit]
    if _is_stated(stated, prediction.due + _SAME_DEPARTURE_S if prediction else now + _COMING_S):
        return PredictedClaims(wishes, replace(outlook.memory, began=None), Forecast(mode, sunk))
    if sunk and outlook.wishes is wishes:
        forecast = replace(forecast, sentence=f"{sunk} {forecast.sentence}")
    return replace(outlook, forecast=forecast)


def _own_outlook(
    snapshot: Snapshot,
    wishes: Wishes,
    knowledge: Knowledge,
    memory: HabitMemory,
    opened_at: float | None,
) -> PredictedClaims:
    """What it would do if nobody had stated a deadline."""
    charge, habits, reading = wishes.settings.charge, knowledge.habits, snapshot.reading
    mode, now = charge.mode, snapshot.now.wall

    def normally(sentence: str, judged: bool = False) -> PredictedClaims:
        forecast = Forecast(mode, f"battd charges normally {sentence}.", judged=judged)
        return PredictedClaims(_with(wishes, mode=Mode.FULL.value), HabitMemory(), forecast)

    if cause := accuracy.why_no_grounds(habits, mode, now):
        if mode == Mode.LONGEVITY:
            return PredictedClaims(
                wishes, memory, Forecast(mode, f"battd predicts no top-off: {cause}.")
            )
        return normally(f"and predicts nothing: {cause}")
    if memory.declined:
        return PredictedClaims(wishes, memory, Forecast(mode, _CANCELLED))
    if cause := accuracy.why_backing_off(habits, mode, now):
        return normally(f"for now: {cause}", judged=True)
    if reading.on_ac is False:
        awake = snapshot.host.phase is Phase.AWAKE
        claims = () if awake else _if_plugged_in(snapshot, charge, habits)
        return PredictedClaims(wishes, memory, None, claims)
    estimate = Estimate.of(reading, charge, knowledge.charging)
    if not estimate or not reading.on_ac or estimate.seconds_to(100) == math.inf:
        # A reading that fails for a moment must not cost the promise.
        return replace(normally("for now: it cannot time the charge"), memory=memory)

    memory = _planned(snapshot, charge, habits, estimate, memory)
    if not (prediction := memory.prediction):
        forecast = Forecast(mode, _NO_TOP_OFF[mode], holds_from=memory.since, judged=True)
        return PredictedClaims(wishes, memory, forecast)
    start = _start(snapshot, charge, estimate, prediction)
    under_way = opened_at is not None and (reading.percent or 0) > max(opened_at, charge.limit)
    if memory.began is None and (start <= now or under_way):
        memory = replace(memory, began=now)
    forecast = Forecast(mode, _BASIS[mode], prediction, prediction.holds_from, memory.began, True)
    claim = _claim(start if memory.began is None else None, prediction.due)
    return PredictedClaims(wishes, memory, forecast, (claim,))


def _claim(start: float | None, due: float | None) -> Claim:
    return Claim(100, Rank.DEADLINE, start, due, recurring=True, predicted=True)


def _is_another_stay(habits: Habits, memory: HabitMemory) -> bool:
    return habits.stay is None or habits.stay.began > memory.since


def _is_stated(stated: Sequence[Claim], until: float) -> bool:
    return any((claim.due_at or 0) <= until for claim in stated)


def _with(wishes: Wishes, **charge: object) -> Wishes:
    settings = wishes.settings
    changed = settings.model_copy(update={"charge": settings.charge.model_copy(update=charge)})
    return replace(wishes, settings=changed)


def desk_level(settings: Settings) -> int | None:
    """The level that `longevity` sinks to, if it does."""
    level, charge = settings.learning.desk_level, settings.charge
    return level if charge.mode == Mode.LONGEVITY and level and level < charge.limit else None


def _on_the_desk(wishes: Wishes, snapshot: Snapshot, habits: Habits) -> tuple[Wishes, str]:
    now = snapshot.now.wall
    level, days = desk_level(wishes.settings), wishes.settings.learning.desk_days
    if not level or not habits.stay or now - habits.stay.began < days * DAY_S:
        return wishes, ""
    # The user did not name this level for this hardware, so it takes the nearest on offer.
    able = [
        b.capabilities for b in snapshot.reading.live_batteries if b.control is not ControlKind.NONE
    ]
    level = max((level if a.can_hold(level) else a.limit_from(level) for a in able), default=level)
    if level >= wishes.settings.charge.limit:
        return wishes, ""
    own = tuple((name, min(limit, level)) for name, limit in wishes.settings.charge.battery_limits)
    since = "a day" if days == 1 else f"{days} days"
    sentence = f"After {since} on the charger the limit is {level}%."
    return _with(wishes, limit=level, battery_limits=own), sentence


def _if_plugged_in(snapshot: Snapshot, charge: Charge, habits: Habits) -> tuple[Claim, ...]:
    """Asleep on battery it is never woken, so it cannot time a charger that comes unseen.

    The limit stays on only for someone who reliably wakes the machine before they next leave.
    """
    late = habits.pattern.slept_through
    if (sum(late) + 1) / (len(late) + 2) < _OFTEN:
        return ()
    if charge.mode == Mode.ADAPTIVE:
        return (_claim(None, None),)
    durations = ChargeDurations(0, 0, 0, 0, already_high=False, already_held=False)
    prediction = predict(habits, charge.mode, charge.limit, snapshot.now, durations)
    return (_claim(prediction.start, prediction.due),) if prediction else ()


def _planned(
    snapshot: Snapshot, charge: Charge, habits: Habits, estimate: Estimate, memory: HabitMemory
) -> HabitMemory:
    now, percent, shown = snapshot.now.wall, snapshot.reading.percent or 0, memory.prediction
    if shown and memory.began is not None:
        if now < max(shown.due, memory.began) + charge.linger or percent < READY:
            return memory
        shown = None  # full, and nobody left
    elif now < memory.review_at and memory.level == charge.limit:
        return memory
    fresh, margin = not memory.mode, 1 + charge.buffer / 100
    to_limit_s = estimate.seconds_to(charge.limit)
    high_s, ready_s, full_s = (
        max(estimate.seconds_to(level) - to_limit_s, 0) * margin for level in (_HIGH, READY, 100)
    )
    held = not fresh and percent >= charge.limit - AT_LEVEL
    durations = ChargeDurations(
        to_limit_s, high_s, ready_s, full_s, fresh and percent > _HIGH, held
    )
    prediction = predict(habits, charge.mode, charge.limit, snapshot.now, durations)
    if shown and (not prediction or prediction.due >= shown.due):
        prediction = shown  # a time that has been shown never moves later
    return HabitMemory(charge.mode, memory.since or now, charge.limit, now + DAY_S, prediction)


def _start(snapshot: Snapshot, charge: Charge, estimate: Estimate, prediction: Prediction) -> float:
    """Earlier than planned if the charge has become slower, or rests below the limit."""
    if any(battery.flow is ChargeDirection.CHARGING for battery in snapshot.reading.batteries):
        return prediction.start
    needed_s = estimate.seconds_to(100) * (1 + charge.buffer / 100)
    return min(prediction.start, prediction.due - needed_s)
