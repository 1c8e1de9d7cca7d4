"""Traces as people and spreadsheets save them."""

import os
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from battd.model.errors import InvalidValue
from battd.model.history import Sample
from battd.scenarios.trace import read_trace

EVENING = int(datetime(2026, 3, 14, 19, 5, tzinfo=UTC).timestamp())


@pytest.fixture
def read(tmp_path):
    def read(*rows):
        path = tmp_path / "trace.csv"
        path.write_text("\n".join(["Time;Percent;On AC", *rows]))
        return read_trace(path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T19:05:00",
        "2026-03-14 19:05",
        "2026/3/14 7:05 pm",
        "14.03.2026 19:05",
        "14/03/26 19:05:00",
        "3/14/2026 7:05:00 PM",
        "14-Mar-2026 19:05",
        "Saturday, March 14th, 2026 at 7:05 p.m.",
        "46095,7951389",
    ],
)
def test_a_time_without_an_offset_is_read_as_utc(read, text):
    trace = read(f"{text};41,5;1")
    assert (trace.samples, trace.has_offsets) == ([Sample(EVENING, 0, 41.5, True)], False)


@pytest.mark.parametrize(
    ("text", "offset_s"),
    [("2026-03-14T12:05:00-07:00", -25200), ("2026-03-14 19:05 UTC", 0), (str(EVENING), 0)],
)
def test_an_offset_is_kept_whatever_the_zone(read, text, offset_s):
    samples = read(f"{text};41;0").in_zone(ZoneInfo("Asia/Tokyo"))
    assert samples == [Sample(EVENING, offset_s, 41, False)]


def test_times_without_an_offset_follow_a_zone_through_daylight_saving(read):
    trace = read("2026-03-14 20:05;1;1", "2026-04-14 20:05;1;1")
    winter, summer = trace.in_zone(ZoneInfo("Europe/Berlin"))
    assert (winter.time, winter.utc_offset_s, summer.utc_offset_s) == (EVENING, 3600, 7200)


def test_one_row_settles_the_order_of_day_and_month_for_all(read):
    assert read("03/04/2026 19:05;1;1", "03/14/2026 19:05;1;1").samples[0].time == EVENING - 864000


@pytest.mark.parametrize("words", ["TRUE FALSE", "yes No", "WAHR FALSCH", "1.0 0.0"])
def test_yes_and_no_as_spreadsheets_write_them(read, words):
    trace = read(*(f"2026-03-14 19:05;41;{word}" for word in words.split()))
    assert [sample.on_ac for sample in trace.samples] == [True, False]


def test_levels_may_have_a_sign_but_are_not_fractions(read):
    assert read("2026-03-14 19:05;41%;1").samples[0].percent == 41
    with pytest.raises(InvalidValue, match=r"line 3: .*fraction"):
        read("2026-03-14 19:05;1;1", "2026-03-14 19:06;0,99;0")


def test_a_log_with_the_newest_first_is_turned_round(read):
    trace = read("2026-03-14 19:06;3;1", "2026-03-14 19:05;2;1", "2026-03-14 19:05;1;0")
    assert [sample.percent for sample in trace.samples] == [1, 2, 3]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("03/04/2026 19:05;41;1", "the day or the month"),
        ("2026-03-15;41;1", "not a date with a time"),
        ("2026-02-30 19:05;41;1", "not a date with a time"),
        ("1970-01-01 00:05;41;1", "clock that was not set"),
        ("2026-03-15 19:05+01:00;41;1", "give every row one, or none"),
        ("2026-03-15 19:05;141;1", "from 0 to 100"),
        ("2026-03-15 19:05;41;maybe", "write 1 or 0"),
    ],
)
def test_a_bad_row_is_named_by_its_line(read, row, problem):
    with pytest.raises(InvalidValue, match=f"line 3: .*{problem}"):
        read("2026-03-14 19:05;41;1", row)


def test_two_batteries_are_refused_even_from_a_pipe():
    reader, writer = os.pipe()
    rows = "time,battery,percent,on_ac\n2026-03-14 19:05,BAT0,41,1\n2026-03-14 19:05,BAT1,90,1\n"
    with open(reader), open(writer, "w") as pipe:
        pipe.write(rows)
        pipe.close()
        with pytest.raises(InvalidValue, match=r"line 3: 'BAT1' .* is a second battery"):
            read_trace(f"/proc/self/fd/{reader}")
