"""Each rule of the balancer, on readings made for the purpose."""

import math
import random
from dataclasses import replace

import pytest

from battd.model.errors import InvalidValue
from battd.model.intent import Target
from battd.model.policy_memory import BalanceMemory, Baseline
from battd.model.settings.layers import Layers
from battd.model.settings.sections import Balance
from battd.model.snapshot import Cluster, Host, Moment, Pack, Phase, Reading, Snapshot, Wiring
from battd.policy.balance.plan import BalancePlan, BalanceState, plan_balance
from battd.store.config import parse_config

UNEVEN = (3.9, 4.0, 4.1)
LEVEL = (4.0, 4.0, 4.0)
NEW = (0.02, 0.02, 0.02)
AGED_FIRST = (0.032, 0.02, 0.02)


class Probe:
    """Shows the balancer one cluster, every 2 s, with the shunts that it last asked for."""

    def __init__(self, **settings):
        self.settings, self.state = Balance(**settings), BalanceState()
        self.now, self.plan, self.target = 0, BalancePlan(), None

    @property
    def levels(self):
        return self.plan.shunts[0] if self.plan.shunts else ()

    @property
    def impedance(self):
        return self.state.clusters[0].impedance

    def see(self, volts, seconds=10, on_ac=True, phase=Phase.AWAKE, complete=True, **fields):
        for _ in range(seconds // 2):
            self.now += 2
            cluster = Cluster(
                number=1,
                percent=80,
                voltage_v=sum(v or 4 for v in volts),
                current_a=0,
                temperature_c=25,
                capacity_ah=5,
                cell_count=len(volts),
                cell_voltages_v=tuple(volts),
                connected=True,
                charging=fields.get("current_a", 0) > 0,
                cell_impedances_ohm=(0.02,) * len(volts),
                shunts=self.levels or (0,) * len(volts),
            )
            pack = Pack((replace(cluster, **fields),), Wiring.PARALLEL, True, 3, 15, 0.6)
            reading = Reading((), on_ac, pack, complete=complete)
            snapshot = Snapshot(Moment(self.now, self.now), reading, host=Host(phase))
            self.plan, self.state = plan_balance(snapshot, self.settings, self.target, self.state)
        return self.levels

    def charge(self, first, last, ohms):
        """The levels seen while the unloaded voltages move evenly from `first` to `last`."""
        seen = set()
        for step in range(600):
            volts = [
                a + (b - a) * step / 600 + 1.0 * r
                for a, b, r in zip(first, last, ohms, strict=True)
            ]
            seen.add(self.see(volts, 2, current_a=1.0, cell_impedances_ohm=ohms))
        return seen - {()}


def test_it_bleeds_the_high_cells_and_says_so_only_meanwhile():
    probe = Probe()
    assert probe.see(UNEVEN) == (0, 6, 6)
    assert probe.plan.reason.text() == "Balancing the cells of cluster 1."
    probe.see(LEVEL, 60)
    assert probe.plan == BalancePlan()


@pytest.mark.parametrize(
    ("method", "levels"), [("fuzzy", (0, 4, 6)), ("threshold", (0, 7, 7)), ("off", ())]
)
def test_the_method_chooses_the_levels(method, levels):
    assert Probe(method=method).see((4.17, 4.187, 4.2)) == levels


def test_the_published_range_would_leave_new_cells_far_apart_alone():
    assert Probe(voltage_range="1.3V").see((3.8, 4.1)) == ()
    assert Probe().see((3.8, 4.1)) == (0, 6)


def test_age_raises_the_level():
    probe = Probe()
    probe.see(LEVEL)
    assert probe.see(UNEVEN, cell_impedances_ohm=(0.02, 0.02, 0.032)) == (0, 6, 7)


@pytest.mark.parametrize(
    ("first", "last", "levels"),
    [
        ((3.55, 3.65, 3.65), (3.79, 3.80, 3.80), {(3, 0, 0)}),
        ((3.62, 3.65, 3.65), (3.77, 3.80, 3.80), set()),
        ((3.54, 3.65, 3.65), (3.72, 3.80, 3.80), set()),
    ],
    ids=["overtaking", "keeping pace", "meeting at the top"],
)
def test_an_aged_lowest_cell_is_bled_only_while_it_outruns_the_rest(first, last, levels):
    probe = Probe()
    probe.see(LEVEL, cell_impedances_ohm=NEW)
    assert probe.charge(first, last, AGED_FIRST) == levels
    for _ in range(200):  # the charge stops
        assert probe.see(last, 2, cell_impedances_ohm=AGED_FIRST) == ()


def test_a_cell_that_becomes_the_lowest_is_let_go_at_once():
    probe = Probe()
    assert probe.see(UNEVEN) == (0, 6, 6)
    assert probe.see((3.9, 3.89, 4.1), 2) == (0, 0, 6)
    assert probe.see(UNEVEN, 60) == (0, 0, 6)


@pytest.mark.parametrize(
    "change",
    [
        {"on_ac": False},
        {"on_ac": None},
        {"phase": Phase.SUSPENDING},
        {"phase": Phase.STOPPING},
        {"complete": False},
        {"temperature_c": 45},
        {"temperature_c": None},
        {"alarm": "too hot"},
        {"current_a": -1},
        {"percent": 10},
        {"shunts": ()},
        {"cell_voltages_v": ()},
        {"cell_voltages_v": (3.9, None, 4.1)},
        {"cell_voltages_v": (0.0, 4.0, 4.1)},
    ],
    ids=str,
)
def test_it_stops_at_once_and_starts_again_afterwards(change):
    probe = Probe()
    assert probe.see(UNEVEN)
    for _ in range(50):
        probe.see(UNEVEN, 2, **change)
        assert probe.plan == BalancePlan()
    assert probe.see(UNEVEN)


def test_a_charge_paused_for_heat_pauses_the_shunts():
    probe = Probe()
    probe.target = Target("pack", 80, 75, paused=True)
    assert probe.see(UNEVEN, 60) == ()


def test_a_hot_cluster_must_cool_by_five_degrees():
    probe = Probe()
    seen = [bool(probe.see(UNEVEN, 60, temperature_c=c)) for c in (44, 45, 41, 39, 44)]
    assert seen == [True, False, False, True, True]


def test_without_a_pack_nothing_is_made():
    state = BalanceState()
    plan, after = plan_balance(Snapshot(Moment(0, 0), Reading(on_ac=True)), Balance(), None, state)
    assert (plan, after is state) == (BalancePlan(), True)


def test_a_cell_starts_above_one_gap_and_goes_on_to_a_smaller():
    probe = Probe(method="threshold", capacity_spread=0)
    seen = []
    for millivolts in (12, 17, 12, 6, 12):
        volts = (4.1, 4.1 + millivolts / 1000)
        probe.see(volts, 400)
        seen.append(any(probe.see(volts) for _ in range(10)))
    assert seen == [False, True, True, False, False]


@pytest.mark.parametrize("ohms", [(0.02, 0.02, 0.04), ()], ids=["reported", "unknown"])
def test_the_load_s_drop_is_not_imbalance(ohms):
    probe = Probe(capacity_spread=0)
    assert probe.see((4.0, 4.0, 4.05), 600, current_a=2.5, cell_impedances_ohm=ohms) == ()
    assert Probe(capacity_spread=0).see((4.0, 4.0, 4.05), cell_impedances_ohm=ohms) == (0, 0, 6)


def test_a_shunt_s_own_drop_changes_no_level():
    probe, seen = Probe(), []
    for _ in range(1000):  # in so small a cell, the drop is wider than the gap
        seen.append(probe.see((4.15, 4.19 - (0.06 if probe.levels else 0)), 2, capacity_ah=1))
    assert set(seen) == {(), (0, 6)}
    assert seen.count((0, 6)) > 850


@pytest.mark.parametrize(("gap_v", "most"), [(0, 0), (0.024, 22)])
def test_noise_makes_no_chatter(gap_v, most):
    probe, noise, changes = Probe(), random.Random(1), 0
    for _ in range(1800):  # an hour has eleven rounds
        before = probe.levels
        volts = [noise.gauss(4.15 + gap_v * (cell == 0), 0.002) for cell in range(12)]
        changes += probe.see(volts, 2) != before
    assert most / 2 <= changes <= most


def test_a_low_cell_is_taken_for_a_small_one_only_if_its_impedance_agrees():
    held = (4.04, 4.08, 4.08)
    assert Probe().see(held, cell_impedances_ohm=(0.025, 0.02, 0.02)) == ()
    assert Probe().see(held, cell_impedances_ohm=NEW) == (0, 6, 6)


def test_an_overcharged_cell_stops_the_charge_until_it_is_rested_and_lower():
    probe = Probe()
    probe.see((4.0, 4.0, 4.235), current_a=1)
    assert not probe.plan.stop_charging
    probe.see((4.0, 4.0, 4.241), 2, current_a=1)
    assert tuple(warning.text() for warning in probe.plan.warnings) == (
        "Cell 3 of cluster 1 reached 4.24 V, so that cluster's charge waits.",
    )
    probe.see((4.0, 4.0, 4.14), 200)
    assert probe.plan.stop_charging == {1}
    assert probe.see((4.0, 4.0, 4.18), 200) == (0, 0, 6)
    assert probe.plan.stop_charging == {1}
    probe.see((4.0, 4.0, 4.14), 2)
    assert (probe.plan.stop_charging, probe.plan.warnings) == (frozenset(), ())


def test_a_stopped_cluster_is_bled_however_empty_its_lowest_cell():
    probe = Probe()
    probe.see((3.3, 4.25), 2, percent=5)
    assert probe.see((3.3, 4.19), percent=5) == (0, 6)


def test_a_stop_ends_when_the_shunts_have_nothing_to_lower():
    probe = Probe()
    probe.see((4.18, 4.25), 2)
    probe.see((4.18, 4.185), 400)
    assert not probe.plan.stop_charging


def test_stops_that_no_shunt_can_cure_rest_longer_each_time():
    probe, minutes = Probe(), []
    for _ in range(3):
        probe.see((4.1, 4.25), 2, current_a=2.5, cell_impedances_ohm=(0.02, 0.08))
        began = probe.now
        while probe.plan.stop_charging:
            probe.see((4.05, 4.05), 2, cell_impedances_ohm=(0.02, 0.08))
        minutes.append((probe.now - began) / 60)
    assert minutes == [5, 10, 20]


def test_a_stop_that_only_waits_for_time_does_not_last_into_sleep():
    probe = Probe()
    probe.see((4.0, 4.25), 2)
    probe.see((4.0, 4.18), 2, phase=Phase.SUSPENDING)
    assert probe.plan.stop_charging == {1}
    probe.see((4.0, 4.14), 2, phase=Phase.SUSPENDING)
    assert not probe.plan.stop_charging


@pytest.mark.parametrize(
    ("full", "volts", "stops"), [(4.2, 4.35, True), (4.35, 4.35, False), (3.65, 3.7, True)]
)
def test_the_chemistry_is_a_setting_that_the_warning_names(full, volts, stops):
    probe = Probe(full_cell_voltage=full)
    probe.see((volts, volts), 400)
    assert bool(probe.plan.stop_charging) == stops
    assert any("balance.full_cell_voltage" in each.text() for each in probe.plan.warnings) == stops


def step(probe, ohms, times=1, **fields):
    for _ in range(times):
        for amperes in (0, 2):
            volts = [3.8 + amperes * r for r in ohms]
            probe.see(volts, 4, current_a=amperes, cell_impedances_ohm=(), **fields)


def test_steps_in_current_give_the_impedance_and_its_rise_across_a_restart():
    probe = Probe()
    step(probe, NEW, 2)
    memory = probe.state.memory
    assert memory.baselines[0].ohms == pytest.approx(NEW)
    probe.state = BalanceState(memory)
    step(probe, (0.03, 0.02, 0.02), 3)
    assert probe.impedance.rises == pytest.approx((0.5, 0, 0))
    assert probe.state.memory == memory


def test_plugging_in_is_a_step_but_a_long_gap_or_a_torn_reading_is_not():
    probe, unreported = Probe(), {"cell_impedances_ohm": ()}
    probe.see((3.7, 3.7), current_a=-2, on_ac=False, **unreported)
    probe.see((3.8, 3.82), current_a=2, **unreported)
    probe.see((3.8, 3.82), current_a=0, **unreported)
    probe.now += 600
    probe.see((4.0, 4.0), current_a=2, **unreported)
    assert probe.impedance.ohms == pytest.approx((0.025, 0.03))


def test_cold_is_not_age():
    probe = Probe()
    probe.see(LEVEL, temperature_c=5)
    assert probe.state.memory == BalanceMemory()
    probe.see(LEVEL)
    probe.see(LEVEL, temperature_c=5, cell_impedances_ohm=(0.04,) * 3)
    assert probe.impedance.rises == (0, 0, 0)


def test_a_baseline_changes_only_for_a_new_cell_or_another_pack():
    probe = Probe()
    probe.see(LEVEL)
    first = probe.state.memory
    probe.see(LEVEL, cell_impedances_ohm=(0.019, 0.021, 0.03))
    assert probe.state.memory == first
    probe.see(LEVEL, cell_impedances_ohm=(0.01, 0.021, 0.03))
    probe.see((4.0, 4.0), cell_impedances_ohm=(0.05, 0.05))
    stored = [baseline.ohms for baseline in probe.state.memory.baselines]
    assert stored == [(0.01, 0.02, 0.02), (0.05, 0.05)]


@pytest.mark.parametrize("ohms", [(0.02,), (0, 0.02, 0.02), (math.nan,) * 3])
def test_a_damaged_baseline_is_replaced(ohms):
    probe = Probe()
    probe.see(LEVEL)
    damaged = Baseline(probe.state.identity, 1, True, ohms)
    probe.state = BalanceState(BalanceMemory((damaged,)))
    assert probe.see(UNEVEN) == (0, 6, 6)
    assert probe.state.memory.baselines[-1].ohms == NEW


def test_gaps_the_wrong_way_round_are_refused():
    with pytest.raises(InvalidValue, match="stop_below must be below start_above"):
        Layers({"config": parse_config('[balance]\nstop_below = "20mV"')})
