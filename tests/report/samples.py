"""Small histories, spelled out."""

from dataclasses import replace
from datetime import datetime

from battd.model.history import HistoryRow
from battd.model.snapshot import Battery, ChargeDirection, Reading
from battd.model.status_builder import describe
from battd.report.data import ReportData
from testbed.histories import BERLIN

START = int(datetime(2027, 3, 1, tzinfo=BERLIN).timestamp())  # a Monday's midnight
NASTY = "<img src=x onerror=alert(1)>\"'</script></style>&amp;\x1b[31m\u202e"
STATUS = describe(Reading((Battery("BAT0", 80, ChargeDirection.IDLE),), on_ac=True))


def hour(number):
    return START + round(3600 * number)


def awake(start, end, first, last, on_ac=True, limit=80, battery="BAT0"):
    """A row every quarter of an hour, between two hours after START."""
    count = round(4 * (end - start))
    return [
        HistoryRow(hour(start + n / 4), battery, first + (last - first) * n / count, on_ac, limit)
        for n in range(count + 1)
    ]


def report_data(rows, **fields):
    rows = sorted(rows, key=lambda row: row.time)
    return replace(
        ReportData(rows[-1].time if rows else START, STATUS, rows, zone=BERLIN), **fields
    )
