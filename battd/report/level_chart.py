"""One battery's level and limit over time, with the charger and the deadlines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import groupby

from battd.report import plot
from battd.report.deadlines import DeadlineResult, markers
from battd.report.html import Content, Markup, legend, tag
from battd.report.local_time import day_name, local, step_for, ticks
from battd.report.plot import Point, Scale, path
from battd.report.timeline import DAY_S, Seen, Span, Track
from battd.report.totals import ChartColumn, columns

_LONGEST_LINE_S = 45 * DAY_S  # beyond it, every swing would be a scribble
_LEVELS = [(level, f"{level}%") for level in range(0, 101, 20)]
_MOST_READINGS = 370
_OUTCOMES = {"met": "Deadline met", "missed": "Deadline missed", "unseen": "Deadline, not seen"}


@dataclass(frozen=True, slots=True)
class Window:
    start: float
    end: float
    zone: tzinfo | None

    @property
    def is_long(self) -> bool:
        return self.end - self.start > _LONGEST_LINE_S

    def edges(self) -> list[float]:
        length_s = self.end - self.start
        most = min(_MOST_READINGS, int(length_s // DAY_S) + 1) if self.is_long else 200
        inner = step_for(length_s, most).times(self.start, self.end, self.zone)
        return sorted({self.start, *inner, self.end})


def level_chart(
    track: Track, spans: Sequence[Span], window: Window, deadlines: Sequence[DeadlineResult]
) -> Markup:
    scale, parts = Scale(window.start, window.end), columns(track, window.edges())
    lows, highs = [c.low for c in parts if c.low is not None], [c.high or 0 for c in parts]
    seen = f"from {min(lows):.0f}% to {max(highs):.0f}%" if lows else "not seen awake"
    dates = f"{day_name(window.start, window.zone)} to {day_name(window.end, window.zone)}"
    if window.is_long:
        shapes, strip = _bands(parts, scale), _share_strip(parts, scale)
    else:
        shapes, strip = _lines(spans, scale), _strip(spans, scale)
    return plot.plot(
        f"Level of {track.name}, {dates}: {seen}.",
        scale,
        (ticks(window.start, window.end, 12, window.zone), _LEVELS),
        shapes,
        marks=markers(deadlines, scale, window.zone),
        strip=tag("div", tag("span", "AC"), plot.drawing(strip), class_="strip"),
        readings=[(c.start, c.end, _reading(c, window)) for c in parts],
    )


def level_legend(window: Window, spans: Sequence[Span], outcomes: set[str]) -> Markup:
    """Only of what the charts show."""
    if window.is_long:
        keys = [("level", "Mean level, awake"), ("range", "Lowest to highest")]
    else:
        keys = [("level", "Level")]
        keys += [("gap", "Asleep or off")] * any(span.seen is not Seen.AWAKE for span in spans)
    if any(0 < span.limit < 100 for span in spans):
        keys.append(("limit", "Usual limit" if window.is_long else "Limit"))
    if window.is_long:
        keys.append(("share", "Share of time on AC"))
    else:
        keys += [("ac", "On AC")] * any(span.on_ac for span in spans)
        if any(span.on_ac and span.seen is not Seen.AWAKE for span in spans):
            keys.append(("ac-gap", "On AC before and after sleep"))
    return legend(*keys, *((f"deadline {kind}", _OUTCOMES[kind]) for kind in sorted(outcomes)))


def _runs(spans: Sequence[Span]) -> Iterator[list[Span]]:
    """Of spans that follow each other with no break."""
    run: list[Span] = []
    for span in spans:
        if run and span.start > run[-1].end:
            yield run
            run = []
        run.append(span)
    if run:
        yield run


def _lines(spans: Sequence[Span], scale: Scale) -> Content:
    awake = [
        plot.thinned(
            [scale.point(run[0].start, run[0].first), *(scale.point(s.end, s.last) for s in run)]
        )
        for run in _runs([span for span in spans if span.seen is Seen.AWAKE])
    ]
    gaps = (
        [scale.point(span.start, span.first), scale.point(span.end, span.last)]
        for span in spans
        if span.seen is not Seen.AWAKE
    )
    limits = (
        plot.thinned(scale.point(time, s.limit) for s in run for time in (s.start, s.end))
        for run in _runs([span for span in spans if span.limit])
    )
    has_limit = any(0 < span.limit < 100 for span in spans)
    return [
        path("plugged", _boxes([span for span in spans if span.on_ac], scale)),
        path("limit", map(plot.line, limits)) if has_limit else None,
        path("gap", map(plot.line, gaps)),
        path("level", map(plot.line, awake)),
    ]


def _boxes(spans: Sequence[Span], scale: Scale) -> Iterator[str]:
    merged: list[list[int]] = []
    for run in _runs(spans):
        left, right = scale.x(run[0].start), scale.x(run[-1].end)
        if merged and left <= merged[-1][1]:
            merged[-1][1] = max(right, merged[-1][1])
        else:
            merged.append([left, max(right, left + 1)])
    return (plot.box(left, right) for left, right in merged)


def _strip(spans: Sequence[Span], scale: Scale) -> Content:
    plugged = [span for span in spans if span.on_ac]
    return [
        path("ac-gap", _boxes([span for span in plugged if span.seen is not Seen.AWAKE], scale)),
        path("ac", _boxes([span for span in plugged if span.seen is Seen.AWAKE], scale)),
    ]


def _bands(parts: Sequence[ChartColumn], scale: Scale) -> Content:
    def steps(run: Sequence[ChartColumn], name: str) -> list[Point]:
        return plot.thinned(
            scale.point(time, getattr(part, name))
            for part in run
            for time in (part.start, part.end)
        )

    seen = [list(run) for known, run in groupby(parts, lambda c: c.mean is not None) if known]
    limited = [list(run) for known, run in groupby(parts, lambda c: c.limit > 0) if known]
    means = ([scale.point((c.start + c.end) / 2, c.mean or 0) for c in run] for run in seen)
    has_limit = any(0 < part.limit < 100 for part in parts)
    return [
        path("range", (f"{plot.line(steps(r, 'high') + steps(r, 'low')[::-1])}Z" for r in seen)),
        path("limit", (plot.line(steps(run, "limit")) for run in limited)) if has_limit else None,
        path("level thin", map(plot.line, means)),
    ]


def _share_strip(parts: Sequence[ChartColumn], scale: Scale) -> Content:
    """As bars, whose height is the share."""
    boxes = (
        plot.box(scale.x(part.start), scale.x(part.end), scale.y(100 * part.ac_share))
        for part in parts
        if part.ac_share
    )
    return path("ac", boxes)


def _reading(part: ChartColumn, window: Window) -> str:
    zone, share = window.zone, part.ac_share
    if window.is_long:
        first, last = day_name(part.start, zone), day_name(part.end - 1, zone)
        when = first if first == last else f"{first} to {last}"
    else:
        start, end = local(part.start, zone), local(part.end, zone)
        moves = local(window.start, zone).utcoffset() != local(window.end, zone).utcoffset()
        when = f"{day_name(part.start, zone, year=False)}, {start:%H:%M}"
        when += f" {start:%Z}" * (start.utcoffset() != end.utcoffset())
        when += f"–{end:%H:%M}" + f" {end:%Z}" * moves
    if part.low is None or part.high is None:
        return f"{when}: {'no record' if part.across is None else 'asleep or off'}"
    low, high = f"{part.low:.0f}", f"{part.high:.0f}"
    words = [f"{low}%" if low == high else f"{low}–{high}%"]
    if share is not None:
        plug = {0: "on battery", 100: "on AC"}
        words.append(plug.get(round(100 * share), f"on AC {share:.0%} of the time"))
    if 0 < part.limit < 100:
        words.append(f"limit {part.limit}%")
    return f"{when}: {', '.join(words)}"
