"""Past deadlines, and how each went."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum

from battd.model.constants import AT_LEVEL
from battd.model.deadline import Origin
from battd.model.history import IMPORTED, PastDeadline
from battd.model.learned.habits import READY
from battd.report.html import Content, foreign, table, tag
from battd.report.local_time import day_name, local
from battd.report.plot import Scale
from battd.report.timeline import Track

_SOURCES: dict[str, str] = {
    Origin.FULL_BY: "You asked",
    Origin.SCHEDULE: "Weekly plan",
    Origin.PROGRAM: "A program",
    Origin.PREDICTED: "Predicted",
}
_MOST_MARKERS = 200


class DeadlineVerdict(StrEnum):
    MET = "met"
    MISSED = "missed"
    UNSEEN = "unseen"


@dataclass(frozen=True, slots=True)
class DeadlineResult:
    deadline: PastDeadline
    outcome: DeadlineVerdict
    words: str


def judge(deadline: PastDeadline, tracks: Sequence[Track]) -> DeadlineResult:
    """One that passed in sleep was met if the level was there both before and after."""
    enough = READY if deadline.percent == 100 else deadline.percent - AT_LEVEL
    if deadline.reached is not None:
        outcome = DeadlineVerdict.MET if deadline.reached >= enough else DeadlineVerdict.MISSED
        return DeadlineResult(deadline, outcome, f"{outcome.capitalize()}, {deadline.reached:.0f}%")
    around = [t.span_at(deadline.time) for t in tracks if t.name != IMPORTED]
    ends = [level for span in around if span for level in (span.first, span.last)]
    if ends and min(ends) >= enough:
        return DeadlineResult(deadline, DeadlineVerdict.MET, "Met, asleep")
    return DeadlineResult(deadline, DeadlineVerdict.UNSEEN, "Not seen")


def _source(deadline: PastDeadline) -> str:
    return deadline.reason or _SOURCES.get(deadline.origin, deadline.origin)


def markers(results: Sequence[DeadlineResult], scale: Scale, zone: tzinfo | None) -> Content:
    return [
        tag(
            "i",
            class_=f"deadline {result.outcome}",
            style=scale.place(deadline.time, deadline.percent),
            title=f"{deadline.percent}% by {local(deadline.time, zone):%H:%M}. {result.words}. "
            f"{_source(deadline)}",
        )
        for result in results[-_MOST_MARKERS:]
        for deadline in [result.deadline]
    ]


def deadline_table(
    results: Sequence[DeadlineResult], zone: tzinfo | None, with_year: bool
) -> Content:
    rows = [
        (
            f"{day_name(due.time, zone, with_year)}, {local(due.time, zone):%H:%M}",
            tag("span", foreign(_source(due)), class_="free"),
            f"{due.percent}%",
            tag("span", tag("i", class_=f"key deadline {result.outcome}"), result.words),
        )
        for result in reversed(results)
        for due in [result.deadline]
    ]
    return table("Deadlines", ("When", "Why", "Aim", "Result"), rows)
