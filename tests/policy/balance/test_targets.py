"""Whole charges and weeks on the simulated pack, with sensor noise."""

import pytest

from battd.sim.cell.model import Cell
from battd.sim.pack.physics.spec import PackSpec
from testbed.figures.balance import HOUR, Life, five_charges, held


@pytest.mark.parametrize("reports", [True, False], ids=["reported", "estimated"])
def test_five_charges_bring_239_mv_within_30(reports):
    outcome = five_charges("fuzzy", reports=reports)
    assert outcome.spreads_v[0] == pytest.approx(0.239, abs=0.001)
    assert outcome.spreads_v[-1] <= 0.030
    assert outcome.life.on_ac_s == pytest.approx(15 * HOUR)
    assert outcome.life.usable_ah > 4.7
    assert [each.reported for each in outcome.life.state.memory.balance.baselines] == [reports]


def test_a_pack_held_at_80_percent_stays_balanced_while_its_cells_leak():
    assert max(held("fuzzy", days=28).spreads_v) <= 0.030 < held("off", days=28).spreads_v[-1]


@pytest.mark.parametrize("cells", range(1, 13))
def test_any_number_of_cells_is_balanced_and_then_left_alone(cells):
    spec = PackSpec(clusters=1, cells=cells, capacity_ah=2, percent=80, imbalance_v=0.05)
    life = Life(spec, limit=60)
    lowest_soc = life.cluster.cells[0].soc
    life.stay_on_ac(4 * HOUR)
    heat_wh = life.heat_wh
    assert (heat_wh > 0) == (cells > 1)
    assert life.spread_v < 0.030
    assert min(cell.soc for cell in life.cluster.cells) == lowest_soc
    life.stay_on_ac(4 * HOUR)
    assert life.heat_wh == heat_wh


@pytest.mark.parametrize(
    ("last_cell", "reports"),
    [
        ({}, True),
        ({"capacity_ah": 4}, True),
        ({"capacity_ah": 4}, False),
        ({"age": 1}, True),
        ({"extra_ohm": 0.015}, False),
    ],
    ids=str,
)
def test_cells_that_meet_at_the_top_are_never_bled_nor_stopped(last_cell, reports):
    life = Life(PackSpec(clusters=1, load_c=0.5, reports_impedance=reports), limit=80)
    life.stay_on_ac(10)  # the baseline is of new cells
    life.cluster.cells[-1] = Cell(life.cluster.cells[0].soc, **last_cell)
    life.run_down()
    life.stay_on_ac(4 * HOUR)
    assert life.look().state == "holding"
    life.wishes = Life(life.sim.spec).wishes
    life.stay_on_ac(2 * HOUR)
    assert (life.cluster.full, life.heat_wh, life.stops) == (True, 0, 0)


def test_an_aged_cell_that_would_end_the_charge_is_bled_while_still_the_lowest():
    life = Life(PackSpec(clusters=1, percent=30))
    life.stay_on_ac(10)
    cells = life.cluster.cells
    cells[-1] = Cell(cells[0].soc - 0.07, capacity_ah=3.75)
    life.stay_on_ac(HOUR, until=lambda: life.heat_wh > 0)
    assert [amperes > 0 for amperes in life.cluster.shunts_a] == [False, False, True]
    assert cells[-1].soc < cells[0].soc


def test_the_overcharge_stop_beats_the_protection_and_the_charge_still_ends():
    life = Life(PackSpec(clusters=1, percent=60, imbalance_v=0.239))
    events = []
    life.sim.on_event = events.append
    life.stay_on_ac(8 * HOUR, until=lambda: life.cluster.full)
    assert life.stops > 0
    assert not [event for event in events if "protection" in event]
    assert life.cluster.full
    assert life.usable_ah > 4.5
