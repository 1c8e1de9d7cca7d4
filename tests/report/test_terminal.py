"""`battctl history`: the chart, the exports, and the window of time."""

import contextlib
import csv
import fcntl
import io
import json
import os
import pty
import re
import struct
import subprocess
import termios
import time
from argparse import Namespace
from datetime import datetime

import pytest

from battd.cli.input.time_window import window
from battd.cli.output.history import write_csv, write_json
from battd.cli.output.history_chart import ASCII, UNICODE, chart
from battd.model.errors import InvalidValue
from battd.model.history import HistoryRow
from battd.report.timeline import Window, tracks
from battd.scenarios.trace import read_trace
from testbed.histories import BERLIN, DAY, write_years
from testbed.processes import BATTCTL, PATIENCE_S, open_rig
from tests.report.samples import NASTY, awake, hour

A_DAY = awake(0, 6, 80, 80) + awake(12, 18, 80, 20, on_ac=False) + awake(18.25, 24, 20, 80)


def drawn(rows, width, palette):
    return chart(tracks(rows, hour(24)), Window(hour(0), hour(24), BERLIN), width, palette)


def test_a_day_is_drawn_with_its_sleep_its_limit_and_its_plug():
    assert drawn(A_DAY, 31, ASCII).splitlines() == [
        "100% +",
        "     |________________________",
        " 80% +######......:          :",
        "     |######      #:        :#",
        " 60% +######      ##:      :##",
        "     |######      ###:    :###",
        " 40% +######      ####:  :####",
        "     |######      #####::#####",
        " 20% +######      ############",
        "     |######      ############",
        "  0% ++-----------+----------+",
        "      Mon 1       12:00",
        "  AC  ======            -=====",
        "      # mean level",
        "      . asleep or off",
        "      _ limit 80%",
        "      - partly AC",
    ]


@pytest.mark.parametrize("width", [20, 33, 80, 500])
def test_two_batteries_fit_any_width_and_their_names_stay_text(width):
    text = drawn(A_DAY + awake(0, 24, 0, 100, limit=55, battery=NASTY), width, UNICODE)
    assert text.count("100% ┤") == 2
    assert max(map(len, text.splitlines())) <= width
    assert "\x1b" not in text


@pytest.fixture(scope="module")
def lived_in():
    with open_rig() as rig:
        write_years(rig.state_dir, time.time(), 10, rows_a_day=50)
        rig.add_laptop()
        rig.start()
        yield rig


def on_a_terminal(rig, columns=80, **env):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    plain = {"DBUS_SYSTEM_BUS_ADDRESS": rig.address, "TERM": "xterm", "LANG": "C.UTF-8"}
    process = subprocess.Popen([BATTCTL, "history"], stdout=theirs, env=plain | env)
    os.close(theirs)
    output = b""
    with contextlib.suppress(OSError):  # which is how a terminal ends
        while data := os.read(ours, 65536):
            output += data
    os.close(ours)
    assert process.wait(PATIENCE_S) == 0
    return output.decode()


def test_a_terminal_gets_the_table_and_the_chart_in_colour(lived_in):
    text = on_a_terminal(lived_in)
    assert text.index("on battery") < text.index("100% ┤")
    assert re.search("\x1b\\[32m[▁-█]", text)


def test_a_narrow_terminal_without_colour_gets_neither_wrapping_nor_escapes(lived_in):
    text = on_a_terminal(lived_in, 46, NO_COLOR="1")
    assert "█" in text
    assert "\x1b" not in text
    assert max(map(len, text.splitlines())) <= 46
    assert text.startswith("Since")


@pytest.mark.parametrize("env", [{"LC_ALL": "C"}, {"LANG": "C"}, {"PYTHONIOENCODING": "latin-1"}])
def test_a_locale_without_blocks_gets_ascii(lived_in, env):
    text = on_a_terminal(lived_in, **env)
    assert text.isascii()
    assert "##" in text


def test_a_pipe_gets_the_table_alone_unless_it_asks(lived_in):
    heading, *lines = lived_in.battctl("history").splitlines()
    assert heading.split() == ["Since", "Power", "For", "From", "To", "Limit"]
    assert all(re.match(r"\w{3} [\d-]{10} [\d:]{5}  on (AC|battery)", line) for line in lines)
    picture = lived_in.battctl("history", "--chart")
    assert picture.startswith("100% ")
    assert "\x1b" not in picture


def test_both_exports_have_the_same_rows_and_the_csv_reads_back(lived_in, tmp_path):
    asked = ("history", "--since", "all", "--until", "1h")
    rows = lived_in.battctl_json(*asked)["rows"]
    (tmp_path / "log.csv").write_text(lived_in.battctl(*asked, "--csv"))
    samples = read_trace(tmp_path / "log.csv").samples
    assert len(rows) == 500
    assert [(r["time"], r["percent"], r["on_ac"]) for r in rows] == [
        (s.time, s.percent, s.on_ac) for s in samples
    ]
    assert "give one" in lived_in.battctl_error("history", "--csv", "--json")


def exported(write, rows, *arguments):
    write(rows, out := io.StringIO(), *arguments)
    return out.getvalue()


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("a;-2", "a;'-2"),
        ("\t+1\r\n", "\ufffd+1\ufffd\ufffd"),
        ('macsmc-battery, "é"', 'macsmc-battery, "é"'),
    ],
)
def test_a_name_is_no_formula_in_csv_and_unchanged_in_json(name, cell):
    rows = [HistoryRow(hour(0), name, 80.5, True, 0)]
    _, line = csv.reader(io.StringIO(exported(write_csv, rows, BERLIN)))
    assert line == ["2027-03-01T00:00:00+01:00", cell, "80.5", "1", ""]
    assert json.loads(exported(write_json, rows))["rows"] == [
        {"time": hour(0), "battery": name, "percent": 80.5, "on_ac": True, "limit": None}
    ]


def test_an_empty_export_is_still_well_formed():
    assert json.loads(exported(write_json, [])) == {"periods": [], "rows": []}
    assert exported(write_csv, []) == "time,battery,percent,on_ac,limit\n"


NOON = datetime.fromisoformat("2027-03-10T12:00").timestamp()


@pytest.mark.parametrize(
    ("typed", "since"),
    [
        ("7d", NOON - 7 * DAY),
        (" 2 Days Ago", NOON - 2 * DAY),
        ("last week", NOON - 7 * DAY),
        ("1y", NOON - 365.25 * DAY),
        ("12 months", NOON - 365.25 * DAY),
        ("30m", NOON - 1800),
        ("yesterday", NOON - 1.5 * DAY),
        ("2027‑03‑10", NOON - DAY / 2),
        ("2027-03-10T11:00", NOON - 3600),
        ("1970-01-02T00:00Z", DAY),
        ("ALL", 0),
        ("9999 years", 0),
    ],
)
def test_since_as_people_type_it(typed, since):
    assert window(Namespace(since=typed, until=None), NOON) == (since, None)


def test_until_a_date_takes_in_that_day():
    since, until = window(Namespace(since="2027-03-09", until="2027-03-09"), NOON)
    assert int(until) - since == DAY - 1


@pytest.mark.parametrize(
    ("since", "until"), [("", None), ("30", None), ("9" * 999, None), ("1d", "2d"), ("1d", "x")]
)
def test_a_window_that_makes_no_sense_is_refused(since, until):
    with pytest.raises(InvalidValue):
        window(Namespace(since=since, until=until), NOON)


def test_until_alone_gives_the_usual_length_up_to_then():
    since, until = window(Namespace(since=None, until="30d", usual_since="7d"), NOON)
    assert (NOON - since, NOON - until) == (37 * DAY, 30 * DAY)
