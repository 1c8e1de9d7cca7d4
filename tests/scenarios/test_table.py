import pytest

from battd.model.errors import InvalidValue
from battd.scenarios.csv_file.table import LARGEST_BYTES, Column, read_table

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


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InvalidValue, match=r"absent\.csv: No such file"):
        read_table(tmp_path / "absent.csv", TIME)


def test_text_columns_keep_their_lines_for_the_callers_own_errors(tmp_path):
    when, plugged = Column("time"), Column("on_ac", ["plugged"])
    path = tmp_path / "trace.csv"
    path.write_text("Plugged;Time\n\n1; 2024-03-01T07:30:00+01:00 \n")
    table = read_table(path, when, plugged)
    assert (table.texts(when), table.numbers(plugged)) == (["2024-03-01T07:30:00+01:00"], [1])
    assert str(table.error(0, plugged, "is odd")) == f"{path}, line 3: '1' under 'Plugged' is odd"
