import pytest

from battd.sim.cell import Cell


def discharge(cell, amperes, seconds, step=1.0):
    for _ in range(round(seconds / step)):
        cell.step(amperes, step)
    return cell.voltage_v


def seconds_to_cutoff(cell, amperes):
    seconds = 0
    while cell.step(amperes, 1) > 3.0:
        seconds += 1
    return seconds


# PyBaMM's runtimes to 3.0 V for two matched clusters in parallel.
@pytest.mark.parametrize(("c_rate", "reference_s"), [(0.25, 14112.7), (0.5, 6940.3), (1, 3340.0)])
def test_runtime_agrees_with_the_physics_model(c_rate, reference_s):
    assert seconds_to_cutoff(Cell(), 5 * c_rate) == pytest.approx(reference_s, rel=0.01)


def test_rest_gives_charge_back():
    cell = Cell()
    seconds_to_cutoff(cell, 10)
    assert cell.step(10, 0) < 3.01
    cell.step(0, 600)
    assert seconds_to_cutoff(cell, 10) > 60


def test_the_overpotential_is_not_linear():
    def drop(amperes):
        cell = Cell(soc=0.5)
        return cell.unloaded_v - cell.step(amperes, 0)

    assert drop(1) < drop(10) < 8 * drop(1)


@pytest.mark.parametrize(
    "handicap", [{"temperature_c": 0}, {"capacity_ah": 4}, {"extra_ohm": 0.02}]
)
def test_a_cold_small_or_resistive_cell_sags_more(handicap):
    assert discharge(Cell(**handicap), 5, 600) < discharge(Cell(), 5, 600) - 0.03


@pytest.mark.parametrize("step", [0.1, 60, 1800])
def test_the_step_size_hardly_matters(step):
    assert discharge(Cell(soc=0.9), 5, 1800, step) == pytest.approx(
        discharge(Cell(soc=0.9), 5, 1800), abs=0.01
    )


@pytest.mark.parametrize(("amperes", "seconds"), [(7, 0), (7, 10), (-2.5, 300)])
def test_a_prediction_is_what_the_step_then_gives(amperes, seconds):
    cell = Cell(soc=0.7)
    discharge(cell, 3, 50)
    volts, ohms = cell.predict(amperes, seconds)
    assert volts - cell.predict(amperes + 1e-4, seconds)[0] == pytest.approx(ohms * 1e-4, rel=0.01)
    assert cell.step(amperes, seconds) == pytest.approx(volts)
