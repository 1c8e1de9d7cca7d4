"""Fills polygons, with smooth edges. The icons need no more, and so no graphics library."""

import itertools
import math
from collections.abc import Iterator, Sequence

Point = tuple[float, float]
Polygon = Sequence[Point]
Colour = tuple[int, int, int]

_SCANS_PER_ROW = 8
_CORNER_STEPS = 6


def rounded_box(left: float, top: float, right: float, bottom: float, radius: float = 0) -> Polygon:
    inner = left + radius, top + radius, right - radius, bottom - radius
    centres = (inner[2], inner[3]), (inner[0], inner[3]), (inner[0], inner[1]), (inner[2], inner[1])
    return [
        (x + radius * math.cos(angle), y + radius * math.sin(angle))
        for quarter, (x, y) in enumerate(centres)
        for step in range(_CORNER_STEPS + 1 if radius else 1)
        for angle in [(quarter + step / _CORNER_STEPS) * math.pi / 2]
    ]


class Canvas:
    def __init__(self, size: int) -> None:
        self._size = size
        self.argb = bytearray(4 * size * size)

    def fill(self, polygon: Polygon, colour: Colour, columns: range | None = None) -> None:
        """Only within `columns`, if they are given."""
        argb, solid = self.argb, bytes((255, *colour))
        for y, row in self._coverage(polygon):
            for x in range(self._size) if columns is None else columns:
                cover, at = row[x], 4 * (y * self._size + x)
                if cover > 0.998:
                    argb[at : at + 4] = solid
                elif cover > 0.002:
                    under = argb[at] / 255 * (1 - cover)
                    mixed = (
                        round((new * cover + old * under) / (cover + under))
                        for new, old in zip(colour, argb[at + 1 : at + 4], strict=True)
                    )
                    argb[at : at + 4] = bytes((round(255 * (cover + under)), *mixed))

    def _coverage(self, polygon: Polygon) -> Iterator[tuple[int, list[float]]]:
        """For each row that it touches, how much of each pixel is inside."""
        edges = list(zip(polygon, [*polygon[1:], polygon[0]], strict=True))
        heights = [y for _, y in polygon]
        for y in range(max(int(min(heights)), 0), min(math.ceil(max(heights)), self._size)):
            near = [(a, b) for a, b in edges if min(a[1], b[1]) < y + 1 and max(a[1], b[1]) > y]
            steps = [0.0] * (self._size + 2)  # from one pixel's cover to the next one's
            for scan in range(_SCANS_PER_ROW):
                line = y + (scan + 0.5) / _SCANS_PER_ROW
                crossings = sorted(
                    min(max(ax + (line - ay) * (bx - ax) / (by - ay), 0), self._size)
                    for (ax, ay), (bx, by) in near
                    if (ay <= line) != (by <= line)
                )
                for index, x in enumerate(crossings):
                    weight = (-1 if index % 2 else 1) / _SCANS_PER_ROW
                    steps[int(x)] += weight * (1 - x % 1)
                    steps[int(x) + 1] += weight * (x % 1)
            yield y, list(itertools.accumulate(steps))
