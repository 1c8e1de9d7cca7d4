import json

import pytest

from battd.model.errors import InvalidValue
from battd.sim.pack.physics.pack import SimPack
from battd.sim.pack.physics.spec import PackSpec

CURRENT, PERCENT, CHARGING_CURRENT, BATTERY_STATUS = 0x0A, 0x0D, 0x14, 0x16
CONNECT_MASK, LEASE, SHUNT_MASK = 0x48, 0x4A, 0x80


def make(**spec):
    return SimPack(PackSpec(**spec))


def column(pack, key):
    return [cluster[key] for cluster in pack.state()["clusters"]]


def moment_of(pack, event, seconds):
    """The cells' time and the state when an event first happens."""
    seen = []
    pack.on_event = lambda text: text.startswith(event) and seen.append(pack.state())
    pack.advance(seconds)
    return seen[0]


def test_the_default_pack_is_full_joined_and_shares_a_quarter_c():
    pack = make()
    assert pack.connected == {1, 2}
    assert pack.read(1, PERCENT, 1) == [100]
    assert pack.read(2, CURRENT, 1) == [0x10000 - 1250]
    assert json.loads(json.dumps(pack.state()))["load_a"] == 2.5


def test_a_light_load_ends_at_about_zero_percent():
    pack = make(load_c=0.1, percent=10)
    pack.advance(4000)
    assert (pack.blackouts, pack.connected) == (1, set())
    assert pack.read(1, PERCENT, 1) == [0]


def test_unequal_clusters_feed_each_other_until_they_agree():
    pack = make(percent=(60, 50), load_c=0)
    giving, taking = column(pack, "current_a")
    assert taking == -giving > 1
    pack.advance(4 * 3600)
    assert column(pack, "percent") == pytest.approx([55, 55], abs=0.1)


def test_diodes_stop_the_cross_current():
    pack = make(percent=(90, 30), wiring="diode")
    assert pack.connected == {1, 2}
    assert column(pack, "current_a") == [-2.5, 0]


def test_joining_through_diodes_costs_power():
    plain, diode = make(), make(wiring="diode")
    for pack in (plain, diode):
        pack.load_w = 30
        pack.advance(60)
    assert plain.load_a * column(plain, "voltage_v")[0] == pytest.approx(30, rel=0.005)
    assert diode.load_a * (column(diode, "voltage_v")[0] - 0.4) == pytest.approx(30, rel=0.005)


def test_a_smaller_cluster_carries_a_smaller_share():
    pack = make(clusters=3, spread=0.2)
    pack.advance(600)
    first, middle, last = column(pack, "current_a")
    assert (middle / first, last / first) == pytest.approx((0.9, 0.8), abs=0.01)


def test_the_current_of_a_handover_from_empty_to_full_is_limited():
    pack = make(percent=(8, 100), wiring="exclusive", load_c=0)
    pack.write(0, LEASE, 10)
    pack.write(0, CONNECT_MASK, 1)
    pack.advance(0.05)
    assert column(pack, "current_a") == [5, -5]


def test_a_charge_is_constant_current_then_constant_voltage_then_ends():
    pack = make(percent=20, plugged=True, load_c=1)
    pack.advance(1800)
    assert column(pack, "current_a") == [2.5, 2.5]  # the adapter carries the load
    assert column(pack, "percent")[0] == pytest.approx(45, abs=1)
    currents = []
    pack.advance(3600)
    while pack.state()["clusters"][0]["charging"]:
        assert column(pack, "voltage_v")[0] == pytest.approx(12.6, abs=0.002)
        currents.append(column(pack, "current_a")[0])
        pack.advance(20)
    assert 1 < currents[0] < 2.5
    assert currents[-1] == pytest.approx(0.1, abs=0.01)
    assert pack.read(1, PERCENT, 1) == [100]
    assert pack.read(1, BATTERY_STATUS, 1)[0] & 1 << 5


def test_a_cold_charge_that_has_ended_reads_full():
    pack = make(percent=90, plugged=True, temperature_c=2, clusters=1)
    pack.advance(5 * 3600)
    assert column(pack, "charging") == [False]
    assert pack.read(1, PERCENT, 1) == [100]


def test_a_cluster_that_reads_under_full_takes_a_charge_again():
    pack = make()
    pack.advance(120)
    assert pack.read(1, PERCENT, 1) == [99]
    pack.plugged = True
    assert column(pack, "charging") == [True, True]


@pytest.mark.parametrize(
    ("celsius", "milliamperes"), [(-5, 0), (2, 500), (10, 1250), (25, 2500), (50, 0)]
)
def test_the_charge_current_depends_on_the_temperature(celsius, milliamperes):
    pack = make(percent=30, plugged=True)
    pack.temperature_c = celsius
    assert pack.read(1, CHARGING_CURRENT, 1) == pack.read(1, CURRENT, 1) == [milliamperes]


def test_shunts_bleed_their_own_cells():
    pack = make(clusters=1, cells=4, percent=50, load_c=0, speed=100)
    before = [cell.soc for cell in pack.clusters[0].cells]
    pack.write(0, LEASE, 60)
    pack.write(0, SHUNT_MASK, 0b111_100_010_001)
    pack.advance(36)
    cells = zip(before, pack.clusters[0].cells, strict=True)
    assert [(soc - cell.soc) * cell.charge_ah for soc, cell in cells] == pytest.approx(
        [0.05, 0.1, 0.2, 0.35]
    )


@pytest.mark.parametrize(
    ("event", "spec"),
    [
        ("blackout", {"load_c": 0.5, "wiring": "exclusive"}),
        ("charging: none", {"plugged": True}),
    ],
)
def test_speed_changes_no_outcome(event, spec):
    slow = moment_of(make(percent=50, **spec), event, 9000)
    fast = moment_of(make(percent=50, speed=3000, **spec), event, 3)
    assert fast["cell_time_s"] == pytest.approx(slow["cell_time_s"], rel=0.003)
    assert fast["percent"] == pytest.approx(slow["percent"], abs=0.1)


def test_protection_is_on_time_at_high_speed():
    state = moment_of(make(load_c=1, percent=30, speed=3000), "protection", 1)
    assert min(state["clusters"][0]["cell_voltages_v"]) == pytest.approx(3.0, abs=0.005)


@pytest.mark.parametrize(
    "spec", [{"clusters": 5}, {"cells": 0}, {"percent": (1, 2, 3)}, {"wiring": "series"}]
)
def test_an_impossible_pack_is_refused(spec):
    with pytest.raises(InvalidValue, match=f"^{next(iter(spec))}: "):
        PackSpec(**spec)
