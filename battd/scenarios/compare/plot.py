"""Voltages and relay states as SVG. Drawn here, since a plotting library would bring numpy into
the environment of a daemon that runs as root."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from battd.scenarios.compare.discharge import DischargeResult, Point
from battd.sim.pack.firmware.protection import CELL_CUTOFF_V

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # Okabe and Ito's, for colour blindness
_WIDTH, _LEFT, _RIGHT, _TOP = 920, 64, 20, 62
_CHART, _BAND, _PADDING = 104, 8, 62
_LOW_V, _HIGH_V = 2.9, 4.25
_MOST_POINTS = 3000


def svg(title: str, outcomes: Mapping[str, DischargeResult]) -> str:
    clusters = max((len(o.trace[0].lowest_cell_v) for o in outcomes.values() if o.trace), default=1)
    pitch = _CHART + clusters * (_BAND + 2) + _PADDING
    height = _TOP + pitch * len(outcomes)
    longest_s = max(outcome.runtime_s for outcome in outcomes.values()) or 1
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" '
        f'width="{_WIDTH}" height="{height}" font-family="sans-serif" font-size="12" fill="#333">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        _text(_LEFT, 22, title, 'font-size="15" font-weight="bold"'),
        _text(_LEFT, 42, "Lines: each cluster's lowest cell. Bars: when its relay is closed."),
    ]
    for index in range(clusters):
        x = _WIDTH - _RIGHT - 72 * (clusters - index)
        parts.append(
            _text(
                x + 12, 42, f"cluster {index + 1}", f'fill="{_COLOURS[index]}" font-weight="bold"'
            )
        )
    for row, (policy, outcome) in enumerate(outcomes.items()):
        parts += [f'<g transform="translate({_LEFT} {_TOP + 20 + row * pitch})">']
        parts += [*_panel(policy, outcome, clusters, longest_s), "</g>"]
    return "\n".join([*parts, "</svg>\n"])


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(words)}</text>'


def _y(volts: float) -> float:
    return _CHART * (_HIGH_V - min(max(volts, _LOW_V), _HIGH_V)) / (_HIGH_V - _LOW_V)


def _panel(policy: str, outcome: DischargeResult, clusters: int, longest_s: float) -> Iterator[str]:
    width = _WIDTH - _LEFT - _RIGHT
    scale = width / longest_s
    yield _text(0, -7, policy, 'font-weight="bold"')
    summary = (
        f"{outcome.runtime_s / 60:.1f} min, {outcome.switches} "
        f"switch{'es' * (outcome.switches != 1)}"
    )
    yield _text(width, -7, summary, 'text-anchor="end"')
    for volts in (CELL_CUTOFF_V, 3.4, 3.8, 4.2):
        stroke = (
            'stroke="#999" stroke-dasharray="4 3"' if volts == CELL_CUTOFF_V else 'stroke="#e5e5e5"'
        )
        yield f'<path d="M0 {_y(volts):.1f}H{width}" {stroke}/>'
        yield _text(-6, _y(volts) + 4, f"{volts:.1f} V", 'text-anchor="end"')
    points = outcome.trace[:: math.ceil(len(outcome.trace) / _MOST_POINTS) or 1]
    for index, colour in enumerate(_COLOURS[:clusters]):
        line = " ".join(f"{p.time_s * scale:.1f},{_y(p.lowest_cell_v[index]):.1f}" for p in points)
        yield f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-opacity=".8"/>'
        y = _CHART + 6 + index * (_BAND + 2) + _BAND / 2
        spans = "".join(
            f"M{a * scale:.2f} {y}H{b * scale:.2f}" for a, b in _closed(outcome.trace, index + 1)
        )
        yield f'<path d="{spans}" stroke="{colour}" stroke-width="{_BAND}"/>'
    steps = (n * 10**power for power in range(-1, 6) for n in (1, 2, 5))
    step = next((minutes for minutes in steps if longest_s / 60 / minutes < 10), longest_s)
    for tick in range(int(longest_s / 60 / step) + 1):
        y = _CHART + 20 + clusters * (_BAND + 2)
        yield _text(
            tick * step * 60 * scale, y, f"{tick * step:g} min", 'text-anchor="middle" fill="#777"'
        )


def _closed(trace: Sequence[Point], number: int) -> Iterator[tuple[float, float]]:
    start_s = 0.0
    for closed, points in itertools.groupby(trace, lambda point: number in point.connected):
        end_s = list(points)[-1].time_s
        if closed:
            yield start_s, end_s
        start_s = end_s
