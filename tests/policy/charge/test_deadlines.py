"""The charge decision alone, on readings that the test makes up."""

from datetime import UTC

import pytest

from battd.model.capabilities import Capabilities
from battd.model.deadline import Deadline
from battd.model.learned.knowledge import Knowledge
from battd.model.settings.sections import Settings
from battd.model.snapshot import Battery, ChargeDirection, ControlKind, Moment, Reading, Snapshot
from battd.model.status_builder import status_of
from battd.model.wishes import Wishes
from battd.policy.decide import PolicyState, decide
from testbed.virtual import EVENING, HOUR, MINUTE, MORNING

HOLD = Settings(charge={"mode": "limit", "limit": 80})
THRESHOLDS = Capabilities(limits=range(1, 101), starts=range(100))
BY_MORNING = Deadline(1, int(MORNING), 100, "a private errand")


class Night:
    def __init__(self, *deadlines, settings=HOLD):
        self.deadlines, self.settings, self.state = deadlines, settings, PolicyState()

    def at(self, wall, percent=80, on_ac=True, celsius=25, flow=ChargeDirection.IDLE):
        battery = Battery(
            "BAT0",
            percent,
            flow,
            temperature_c=celsius,
            control=ControlKind.THRESHOLD,
            capabilities=THRESHOLDS,
        )
        snapshot = Snapshot(Moment(wall, wall - EVENING, UTC), Reading((battery,), on_ac))
        intent, self.state = decide(
            snapshot, Wishes(self.settings, self.deadlines), Knowledge(), self.state
        )
        self.deadlines = tuple(d for d in self.deadlines if d not in intent.finished)
        self.intent, self.reason = intent, status_of(snapshot, intent).reason
        return intent.targets[0].stop_at


def test_it_holds_and_says_when_the_top_off_starts():
    night = Night(BY_MORNING)
    assert night.at(EVENING) == 80
    # 1.1 × (173 s of CC + 1320 s × ln 25 of CV) is 81 minutes.
    assert night.reason == "Holding at 80%. Full by 07:30; starts at 06:08."
    start = night.intent.next_deadline.starts_at
    assert night.intent.look_again_s == pytest.approx(start - EVENING)
    assert (night.at(start - 1), night.at(start)) == (80, 100)
    assert night.reason == "Topping off: full by 07:30."


def test_cold_brings_the_start_forward():
    assert Night(BY_MORNING).at(MORNING - 100 * MINUTE) == 80
    assert Night(BY_MORNING).at(MORNING - 100 * MINUTE, celsius=4) == 100


@pytest.mark.parametrize("doubt", [{"celsius": -10}, {"percent": None}])
def test_when_in_doubt_it_charges_but_only_while_the_doubt_lasts(doubt):
    night = Night(BY_MORNING)
    assert (night.at(EVENING, **doubt), night.at(EVENING + 30)) == (100, 80)


def test_a_top_off_that_runs_ahead_of_time_is_not_paused():
    night = Night(BY_MORNING)
    night.at(MORNING - 80 * MINUTE)
    assert night.at(MORNING - 70 * MINUTE, percent=99.9) == 100


def test_a_deadline_lifts_the_start_threshold_in_every_mode():
    night = Night(BY_MORNING, settings=Settings(charge={"mode": "full"}))
    night.at(MORNING - 20 * MINUTE, percent=97)
    assert night.intent.targets[0].start_below > 97
    night = Night(Deadline(1, int(MORNING), 80))
    assert night.at(MORNING - MINUTE, percent=77) == 80
    assert night.intent.targets[0].start_below > 77


def test_a_deadline_below_the_limit_does_not_lower_it():
    assert Night(Deadline(1, int(MORNING), 50)).at(MORNING - MINUTE, percent=45) == 80


def test_each_of_several_deadlines_gets_its_level():
    night = Night(Deadline(1, int(EVENING + 2 * HOUR), 90), Deadline(2, int(MORNING), 100))
    assert night.at(EVENING + 2 * HOUR - 10 * MINUTE) == 90
    assert night.at(EVENING + 6 * HOUR, percent=90) == 80
    assert night.at(MORNING - HOUR, percent=90) == 100


def test_one_out_of_reach_starts_now_and_says_what_to_expect():
    night = Night(BY_MORNING)
    assert night.at(MORNING - 30 * MINUTE, percent=40) == 100
    assert night.reason == (
        "Topping off to full now. Full by 07:30 is out of reach; expect about 65%."
    )


@pytest.mark.parametrize(("later_s", "level"), [(10 * MINUTE, 100), (3 * HOUR, 80)])
def test_a_moved_deadline_pauses_the_top_off_only_if_that_is_worth_it(later_s, level):
    night = Night(BY_MORNING)
    night.at(MORNING - 80 * MINUTE)
    night.deadlines = (Deadline(1, int(MORNING + later_s), 100),)
    assert night.at(MORNING - 79 * MINUTE, percent=81) == level


@pytest.mark.parametrize(("away_s", "level"), [(5 * MINUTE, 100), (HOUR, 80)])
def test_after_the_deadline_only_a_long_unplug_ends_the_top_off(away_s, level):
    night = Night(BY_MORNING)
    night.at(MORNING - MINUTE, percent=100)
    night.at(MORNING + MINUTE, percent=100, on_ac=False)
    assert night.at(MORNING + MINUTE + away_s, percent=95) == level  # asleep in between


def test_a_long_unplug_before_the_deadline_keeps_it():
    night = Night(BY_MORNING)
    night.at(EVENING, on_ac=False)
    assert night.reason == "On battery. Full by 07:30 if plugged in by 06:08."
    assert night.at(MORNING - HOUR, percent=60) == 100


def test_still_plugged_in_hours_later_it_holds_again():
    night = Night(BY_MORNING)
    assert night.at(MORNING + 3 * HOUR - 1, percent=100) == 100
    assert night.at(MORNING + 3 * HOUR, percent=100) == 80
    assert night.deadlines == ()
    assert night.reason == "Holding at 100%, above the 80% limit."


def test_full_now_waits_for_the_charger_and_outlasts_a_slow_one():
    night = Night(Deadline(1, int(EVENING), 100, origin="full-now"))
    night.at(EVENING, on_ac=False)
    assert night.reason == "On battery. Charges to full when plugged in."
    assert night.at(EVENING + HOUR, percent=20) == 100
    assert night.at(EVENING + 6 * HOUR, percent=90, flow=ChargeDirection.CHARGING) == 100
    assert night.at(EVENING + 7 * HOUR, percent=100, flow=ChargeDirection.FULL) == 80


def test_a_deadline_s_text_stays_out_of_the_reason():
    night = Night(BY_MORNING)
    for wall in (EVENING, MORNING - HOUR, MORNING + HOUR):
        night.at(wall)
        assert "errand" not in night.reason
