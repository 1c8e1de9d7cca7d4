import math

import pytest

from battd.learn.charge_time.curve import Curve
from battd.learn.charge_time.estimate import Estimate, allowed_rate
from battd.model.learned.charge_times import ChargeTimes
from battd.model.settings.sections import Charge, Rate
from battd.model.snapshot import Battery, ChargeDirection, Reading


def battery(percent, celsius=25):
    return Battery("BAT0", percent, ChargeDirection.IDLE, temperature_c=celsius)


def estimate(batteries):
    return Estimate.of(Reading(tuple(batteries)), Charge(), ChargeTimes())


def test_constant_current_is_linear():
    assert Curve.at(20, 0.5, Charge()).seconds_to(70) == pytest.approx(3600)


def test_constant_voltage_follows_the_published_formula():
    i0, k = 100 / 3600, 1 / 1320
    expected = -math.log(1 - k * 20 / i0) / k
    assert Curve.at(80, 1, Charge()).seconds_to(100) == pytest.approx(expected)


def test_without_a_solution_the_charge_ends_at_the_termination_current():
    # k·ΔQ = 20/1320 exceeds i0 = 0.3C, so the decay runs its course and CC adds the rest.
    decay_s = 1320 * math.log(0.3 / 0.02)
    by_decay = (0.3 - 0.02) * 1320 / 36
    expected = decay_s + (20 - by_decay) * 36 / 0.3
    assert Curve.at(80, 0.3, Charge()).seconds_to(100) == pytest.approx(expected)


@pytest.mark.parametrize("rate", [0.01, 0.02, 0.15, 0.5, 3])
def test_time_adds_up_and_never_runs_out_early(rate):
    charge = Charge()
    whole = Curve.at(50, rate, charge).seconds_to(100)
    for level in (60, 85, 99.5):
        rest = Curve.at(level, rate, charge).seconds_to(100)
        assert rest > 0
        assert Curve.at(50, rate, charge).seconds_to(level) + rest == pytest.approx(whole)


@pytest.mark.parametrize(
    ("celsius", "rate"),
    [(-5, 0), (0, 0.15), (12, 0.3), (25, 0.5), (None, 0.5), (50, 0.25), (61, 0)],
)
def test_the_rate_follows_the_temperature(celsius, rate):
    assert allowed_rate(Charge().rates, celsius, None) == rate


@pytest.mark.parametrize(("volts", "rate"), [(2.8, 0.1), (3.6, 0.6), (4.15, 0.6), (None, 0.6)])
def test_the_slowest_voltage_band_still_ahead_counts(volts, rate):
    rows = [(3.0, 0.1), (4.0, 1), (None, 0.6)]
    rates = [Rate(from_temperature=0, below_cell_voltage=v, current=c) for v, c in rows]
    assert allowed_rate(rates, 20, volts) == rate


def test_two_batteries_charge_in_turn():
    one = estimate([battery(80)]).seconds_to(100)
    assert estimate([battery(80)] * 2).seconds_to(100) == pytest.approx(2 * one)


def test_level_after_is_the_inverse():
    found = estimate([battery(30)])
    assert found.level_after(found.seconds_to(91)) == pytest.approx(91, abs=0.1)


def test_an_unknown_level_gives_no_estimate():
    assert estimate([battery(50), battery(None)]) is None
