from datetime import UTC, datetime

import pytest

from battd.model.text import clock_time, printable, quoted, span


def test_other_peoples_text_loses_its_controls_and_keeps_its_letters():
    assert printable("a\x1b[0m\n\u202e\udcff") == "a�[0m���"
    assert printable("Zürich 東京 می\u200cروم") == "Zürich 東京 می\u200cروم"
    assert quoted("x" * 100, longest=3) == "'xxx…'"


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(45, "45 s"), (59.6, "1 min"), (3599, "1 h"), (25500, "7 h 5 min"), (266400, "3 d 2 h")],
)
def test_span(seconds, text):
    assert span(seconds) == text


@pytest.mark.parametrize(
    ("hours_before", "text"), [(8, "07:30"), (24, "Mon 07:30"), (7 * 24, "2027-03-01 07:30")]
)
def test_a_time_is_as_short_as_stays_unambiguous(hours_before, text):
    when = datetime(2027, 3, 1, 7, 30, tzinfo=UTC).timestamp()
    assert clock_time(when, when - 3600 * hours_before, UTC) == text
