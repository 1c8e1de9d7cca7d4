"""A chart's frame. The drawing stretches to any width, and the labels, being HTML, do not."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from battd.report.html import Content, Markup, tag

WIDTH, HEIGHT = 2000, 1000  # the drawing's units, which are finer than a screen's
# The share of the axis that a label needs, at each of the widths in page.css.
_LABEL_ROOM = {"narrow": 0.22, "medium": 0.14, "wide": 0.075}

Point = tuple[int, int]
Marks = Sequence[tuple[float, str]]


@dataclass(frozen=True, slots=True)
class Scale:
    left: float
    right: float
    bottom: float = 0
    top: float = 100

    def x(self, value: float) -> int:
        return round(WIDTH * (value - self.left) / (self.right - self.left))

    def y(self, value: float) -> int:
        return round(HEIGHT * (self.top - value) / (self.top - self.bottom))

    def point(self, x: float, y: float) -> Point:
        return self.x(x), self.y(y)

    def place(self, x: float, y: float) -> str:
        """As CSS, for a mark that must keep its shape."""
        return f"left:{100 * self.x(x) / WIDTH:g}%;top:{100 * self.y(y) / HEIGHT:g}%"


def thinned(points: Iterable[Point]) -> list[Point]:
    """Of points that share an x, the first, the last and the extremes draw the same as all."""
    by_x: dict[int, list[int]] = {}
    for x, y in points:
        by_x.setdefault(x, []).append(y)
    kept: list[Point] = []
    for x, ys in by_x.items():
        extremes = sorted({min(ys), max(ys)}, key=ys.index)
        for y in (ys[0], *extremes, ys[-1]):
            if len(kept) > 1 and kept[-2][1] == kept[-1][1] == y:
                kept[-1] = (x, y)
            elif not kept or kept[-1] != (x, y):
                kept.append((x, y))
    return kept


def line(points: Sequence[Point]) -> str:
    """A single point becomes a dot."""
    return "M" + " ".join(f"{x} {y}" for x, y in points) + "h0" * (len(points) == 1)


def area(points: Sequence[Point]) -> str:
    return f"{line(points)}V{HEIGHT}H{points[0][0]}Z"


def box(left: int, right: int, top: int = 0, bottom: int = HEIGHT) -> str:
    return f"M{left} {top}H{right}V{bottom}H{left}Z"


def path(kind: str, parts: Iterable[str]) -> Markup | None:
    commands = "".join(parts)
    return tag("path", class_=kind, d=commands) if commands else None


def drawing(*shapes: Content) -> Markup:
    """A screen reader gets the description of the plot around it instead."""
    size = f"0 0 {WIDTH} {HEIGHT}"
    return tag("svg", *shapes, viewBox=size, preserveAspectRatio="none", aria_hidden="true")


def plot(
    description: str,
    scale: Scale,
    axes: tuple[Marks, Marks],
    shapes: Content,
    *,
    marks: Content = None,
    strip: Content = None,
    readings: Sequence[tuple[float, float, str]] = (),
    kind: str = "",
) -> Markup:
    """`readings` are what page.js shows for each stretch of x, under the pointer or the keys."""
    along, up = axes
    grid = [f"M0 {scale.y(y)}H{WIDTH}" for y, _ in up]
    grid += [f"M{scale.x(x)} 0V{HEIGHT}" for x, _ in along]
    y_labels = (tag("span", text, style=f"top:{100 * scale.y(y) / HEIGHT:g}%") for y, text in up)
    stretches = [(scale.x(a) / WIDTH, scale.x(b) / WIDTH, text) for a, b, text in readings]
    picture = tag(
        "div",
        tag("div", y_labels, class_="y"),
        tag("div", drawing(path("grid", grid), shapes), marks, class_="canvas"),
        strip,
        tag("div", _x_labels(scale, along), class_="x"),
        class_=f"plot {kind}".strip(),
        role="img",
        aria_label=description,
        data_readings=json.dumps(stretches, separators=(",", ":"), ensure_ascii=False)
        if readings
        else None,
    )
    return tag("div", picture, class_="chart")


def _x_labels(scale: Scale, along: Marks) -> Iterable[Markup]:
    """Narrower windows show fewer, and keep those that name a year."""
    shares = [scale.x(x) / WIDTH for x, _ in along]
    apart = min((b - a for a, b in pairwise(shares)), default=1) or 1
    anchor = next((n for n, (_, text) in enumerate(along) if text.isdigit()), 0)
    for index, (share, (_, text)) in enumerate(zip(shares, along, strict=True)):
        hidden = [
            f"not-{size}"
            for size, room in _LABEL_ROOM.items()
            for every in [2 ** max(math.ceil(math.log2(room / apart)), 0)]
            if (index - anchor) % every or share > 1 - 0.8 * room
        ]
        yield tag("span", text, style=f"left:{100 * share:g}%", class_=" ".join(hidden) or None)
