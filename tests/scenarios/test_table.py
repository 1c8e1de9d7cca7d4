import os
import threading
import tracemalloc

import pytest

from battd.model.errors import InvalidValue
from battd.scenarios.csv_file.lines import LARGEST_BYTES, LONGEST_ROW
from battd.scenarios.csv_file.table import Column, read_table

TIME = Column("time_s", ["time"], {"s": 1, "min": 60})
CURRENT = Column("current_a", ["current"], {"a": 1, "ma": 0.001})
CLEAN = "time_s,current_a\n0,0.5\n1200,-1.25\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "load.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, TIME, CURRENT)
        return table.numbers(TIME), table.numbers(CURRENT)

    return read


SAME = {
    "clean": CLEAN,
    "no last newline": CLEAN.strip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "cp1252": "time_s,current_a,°C\n0,0.5,20\n1200,-1.25,21\n".encode("cp1252"),
    **{f"separator {each!r}": CLEAN.replace(",", each) for each in (";", "\t", "|", "   ", " , ")},
    "padded by a lost write": CLEAN + "\0" * 2 * LONGEST_ROW,
    "padded by DOS": CLEAN.strip() + "\x1a",
    "cp1252 thousands": "time_s;current_a\n0;0,5\n1\xa0200;–1,25\n".encode("cp1252"),
    "decimal commas": "time_s;current_a\n0;0,5\n1200;-1,25\n",
    "quoted decimal commas": '"time_s","current_a"\n"0" , "0,5"\n"1200","-1,25"\n',
    "thousands points": "time_s;current_a\n0;0,5\n1.200;-1,250\n",
    "thousands commas": 'time_s,current_a\n0,0.5\n"1,200",-1.25\n',
    "thousands spaces": "time_s;current_a\n0;0,5\n1\u202f200,0;−1,25\n",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": f'"Current over time\ncurrent over time\nTime:,12:00\n,\n{CLEAN}',
    "filler": "time_s,current_a\n---,---\n\n0,0.5\n,\n# 5,5\ntime_s,current_a\n1200,-1.25\n \n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "commented headings": f"# {CLEAN}",
    "order and case": " Current (A) ,TIME [s]\n0.5,0\n-1.25,1200\n",
    "other units": "Time in min,current/mA\n0,500\n20,-1250\n",
    "units row": "Time,Current\n(min),mA\n0,500\n20,-1250\n",
    "units in cells": "time,current\n0 s,500mA\n20 min,-1.25 A\n",
    "clock times": "time,current_a\n0:00:00,0.5\n0:20:00,-1.25\n",
    "exponents": "time_s;current_a\n0;5,0E-01\n1,200E+03;-1,25E+00\n",
    "broken headings": '"Time\n(s)","Current\n(A)"\n0,0.5\n1200,-1.25\n',
    "extra columns": 'n,time,time_s,current_a,note\nA,9:00,0,0.5,"a,\nb"\nB,9:20,1200,-1.25\n',
    "trailing separators": "time_s,current_a\n0,0.5,,\n1200,-1.25,\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_way_of_saving_gives_the_same_numbers(read, content):
    assert read(content) == ([0, 1200], [0.5, -1.25])


@pytest.mark.parametrize(
    ("content", "amperes"),
    [
        ("time_s,current_a\n0,1.250\n", 1.25),
        ("time_s;current_a;volts\n0;1,250;4,2\n", 1.25),
        ("time_s;current_a;volts\n0;1,250;4.2\n", 1250),
    ],
)
def test_the_rest_of_the_file_settles_a_doubtful_mark(read, content, amperes):
    assert read(content) == ([0], [amperes])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time_s;current_a\n0;1,250\n", "line 2: '1,250' .* write 1250 or 1.2500"),
        ("time_s\tcurrent_a\n0\t1.250\n", "line 2: '1.250' .* two things"),
        ("time_s;current_a\n0;0,5\n1;1.250\n", "line 3: '1.250' .* two things"),
        ('time_s,current_a\n0,"0,5"\n1.200,1\n', "line 3: '1.200' .* two things"),
        ("time_s,current_a\n0,1,25\n", "line 2: '0,1,25' has more cells .* point"),
        ("time,current_a\n5,1\n", r"line 2: '5' under 'time' has no unit; .* \(s\)"),
        ("time_s,current_a,Current (mA)\n0,1,1\n", "line 1: 'current_a' and .* keep one"),
        ("Run 1\ntime_s,current_ah\n0,1\n", "line 2: 'time_s,current_ah' lacks current_a"),
        ("n,time_s,current_a\n# a, b, 1\n#2,0,1\n", "line 3: '#2' could start a comment or"),
        ("0,1\n1,1\n", "line 1: '0,1' lacks time_s and current_a"),
        ('time_s,current_a,note\n0,1,"a\n1,1,b\n', "line 2: a quote is unmatched"),
        ('Title\n\ntime_s,current_a,note\n0,1,"a\nb"\n\n1\n', "line 7: the empty cell under"),
        *(
            (f"time_s,current_a\n0,1\n{cell},1\n", f"line 3: '{cell}' under 'time_s' is not a n")
            for cell in ("nan", "inf", "#N/A", "#DIV/0!", "####", "1_0", "1.2.3", "5 V", "1:30")
        ),
        ("time_s,current_a\n0,1e999\n", "line 2: '1e999' .* too large"),
        ("time_s,current_a\n\n", "line 1: no rows"),
        (" \n", "is empty"),
        (f"{CLEAN}\0\0\n2400,1\n", "is not text"),
        pytest.param(f"{CLEAN}{'1' * 201},1\n", "line 4: '111.* far too long", id="long cell"),
        (b"PK\x03\x04\x14\0", "save the sheet as CSV"),
        (b"\x7fELF\x02\0\0\x01", "is not text"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_in_one_line(read, content, message):
    with pytest.raises(InvalidValue, match=rf"load\.csv.*{message}") as refusal:
        read(content)
    assert "\n" not in str(refusal.value)


def test_a_huge_file_is_refused(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("w") as file:
        file.write(CLEAN)
        file.truncate(LARGEST_BYTES + 1)
    with pytest.raises(InvalidValue, match="over 100 MB"):
        read_table(path, TIME)


@pytest.fixture(params=["file", "pipe"])
def source(request, tmp_path):
    """Gives a path from which the bytes can be read."""
    path = tmp_path / "load.csv"

    def source(raw):
        if request.param == "pipe":
            os.mkfifo(path)
            threading.Thread(target=path.write_bytes, args=[raw], daemon=True).start()
        else:
            path.write_bytes(raw)
        return path

    return source


@pytest.mark.parametrize(
    ("piece", "count", "encoding", "message"),
    [
        ("1,2\n", 2**20, "utf-8", "has over 250,000 rows"),
        ("1,2\r", 2**20, "utf-16", "has over 250,000 rows"),
        ("12,", 20_000_000, "utf-8", "line 4: the row is far too long"),
        ('"a\n",' + "12," * 100, 200_000, "utf-8", "line 4: the row is far too long"),
    ],
    ids=["many rows", "UTF-16", "one line", "one row of many lines"],
)
def test_too_much_is_refused_without_being_held(source, piece, count, encoding, message):
    path = source((CLEAN + piece * count).encode(encoding))
    tracemalloc.start()
    try:
        with pytest.raises(InvalidValue, match=message):
            read_table(path, TIME, CURRENT, most_rows=250_000)
        assert tracemalloc.get_traced_memory()[1] < 40_000_000
    finally:
        tracemalloc.stop()


def test_with_no_limit_on_rows_a_file_may_have_millions_of_lines(tmp_path):
    (path := tmp_path / "load.csv").write_text(CLEAN + "\n" * 1_100_000 + "1300,1\n")
    assert read_table(path, TIME).numbers(TIME) == [0, 1200, 1300]


def test_a_callers_limit_counts_only_rows_of_data(tmp_path):
    path = tmp_path / "load.csv"
    path.write_text("Run 1\n" * 199 + CLEAN + "\n,\n# note 1\n" * 300)
    assert read_table(path, TIME, most_rows=2).numbers(TIME) == [0, 1200]
    with pytest.raises(InvalidValue, match="has over 1 rows"):
        read_table(path, TIME, most_rows=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("shift", ["", "x"])
def test_a_large_file_is_read_whichever_character_the_sample_ends_in(source, encoding, shift):
    rows = f"1\u202f200,0.5,{'😀' * 25_000}\n" * 90
    table = read_table(source(f"time_s,current_a,note{shift}\n{rows}".encode(encoding)), TIME)
    assert table.numbers(TIME) == [1200] * 90


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InvalidValue, match=r"absent\.csv: No such file"):
        read_table(tmp_path / "absent.csv", TIME)


def test_text_columns_keep_their_lines_for_the_callers_own_errors(tmp_path):
    when, plugged = Column("time"), Column("on_ac", ["plugged"])
    path = tmp_path / "trace.csv"
    path.write_text("Plugged;Time\n\n1; 2024-03-01T07:30:00+01:00 \n")
    table = read_table(path, when, plugged)
    assert (table.cells[when], table.numbers(plugged)) == (["2024-03-01T07:30:00+01:00"], [1])
    assert str(table.error(0, plugged, "is odd")) == f"{path}, line 3: '1' under 'Plugged' is odd"
