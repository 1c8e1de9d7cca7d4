"""Load profiles, and `battctl sim cell`, which plays them."""

import json
import math

import pytest

from battd.cli.main import main
from battd.model.errors import InvalidValue
from battd.scenarios.load_profile import Load, read_load
from testbed.figures.cell import REFERENCE, curves

HEAD = "time_s,current_a\n0,0\n"


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        path = tmp_path / "load.csv"
        path.write_text(text)
        return str(path)

    return saved


@pytest.fixture
def played(saved, capsys):
    def played(rows, *options):
        assert main(["sim", "cell", saved(HEAD + rows), "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)

    return played


@pytest.mark.parametrize(
    ("text", "load"),
    [
        (HEAD + "10,2\n10,-1\n", Load((0, 10, 10), (0, 2, -1), "A")),
        ("Power (mW);Time (h)\n0;0\n7500;0,5\n", Load((0, 1800), (0, 7.5), "W")),
        ("time_s,power_w,current_a\n0,12,1\n", Load((0,), (1,), "A")),
    ],
)
def test_a_load_is_in_amperes_or_watts(saved, text, load):
    assert read_load(saved(text)) == load


def test_time_must_not_go_backwards(saved):
    with pytest.raises(InvalidValue, match=r"line 5: '9' .* earlier than line 3; sort"):
        read_load(saved(HEAD + "10,1\n\n9,1\n"))


@pytest.mark.parametrize("curve", curves("check"), ids=lambda curve: curve.name)
def test_the_command_follows_the_reference_at_the_same_times(curve, capsys):
    assert main(["sim", "cell", str(REFERENCE / f"{curve.name}.csv")]) == 0
    head, *lines = capsys.readouterr().out.splitlines()
    assert (head, lines[0]) == ("time_s,voltage_v", "0,4.2000")
    times, volts = zip(*(map(float, line.split(",")) for line in lines), strict=True)
    assert list(times) == [row[0] for row in curve.rows]
    errors = [mine - row[2] for mine, row in zip(volts, curve.rows, strict=True) if row[2] > 3]
    assert math.hypot(*errors) / math.sqrt(len(errors)) <= 0.015


def test_one_long_row_ends_where_many_short_ones_do(played):
    short = played("".join(f"{time},9\n" for time in range(1, 1501)))
    assert played("1500,9\n")["voltage_v"][-1] == short["voltage_v"][-1]


@pytest.mark.parametrize("option", ["--temperature=0", "--capacity=3000mAh", "--age=0.5"])
def test_each_option_reaches_the_cell(played, option):
    assert played("1800,5\n", option)["voltage_v"][1] < played("1800,5\n")["voltage_v"][1] - 0.03


def test_an_empty_cell_gives_nothing_more_and_can_be_charged_again(played):
    result = played("1800,5\n90000,5\n91800,-5\n99000,0\n")
    assert (result["empty_at_s"], result["overcharged_at_s"]) == (90000, None)
    assert result["voltage_v"][2] == 2.5
    assert result["voltage_v"][4] == pytest.approx(3.737, abs=0.005)  # at rest with 2.5 Ah


def test_a_full_cell_takes_a_brief_charge_and_refuses_a_long_one(played):
    result = played("10,-2\n90000,-2\n")
    assert (result["empty_at_s"], result["overcharged_at_s"]) == (None, 90000)
    assert result["voltage_v"][1] > 4.25
    assert result["voltage_v"][2] == pytest.approx(4.25, abs=0.01)


@pytest.mark.parametrize(("amperes", "word"), [(5, "exhausted"), (-5, "overcharged")])
def test_passing_either_end_brings_a_note(saved, capsys, amperes, word):
    assert main(["sim", "cell", saved(f"{HEAD}9000,{amperes}\n")]) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 3
    assert f"by 9000 s the cell is {word}" in err


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [("time_s,power_w\n0,5\n", [], "lacks current_a"), (HEAD, ["--age", "3"], "--age: '3' is out")],
)
def test_a_mistake_is_one_line_and_no_output(saved, capsys, text, options, message):
    assert main(["sim", "cell", saved(text), *options]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
