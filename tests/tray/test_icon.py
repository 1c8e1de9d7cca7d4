"""The icon tells the level and the state, at each size and on any panel."""

import itertools
from dataclasses import replace

import pytest

from battd.doctor.read_machine import read_status
from battd.model.constants import State
from battd.tray.icon import SIZES, Appearance, Style, appearance_of, draw
from testbed.machines import build_supplies


def pixels(appearance, size):
    argb = draw(appearance, size)
    return [tuple(argb[at : at + 4]) for at in range(0, len(argb), 4)]


def luminance(colour):
    """As WCAG 2 defines it."""
    parts = (value / 255 for value in colour)
    linear = (v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4 for v in parts)
    return sum(w * v for w, v in zip((0.2126, 0.7152, 0.0722), linear, strict=True))


@pytest.mark.parametrize(
    ("changes", "appearance"),
    [
        ({"state": State.CHARGING}, Appearance(Style.CHARGING, 60)),
        ({"state": State.HOLDING}, Appearance(Style.HOLDING, 60)),
        ({"state": State.TOPPING_OFF}, Appearance(Style.TOPPING_OFF, 60)),
        ({"state": State.ON_BATTERY}, Appearance(Style.ON_BATTERY, 60)),
        ({"state": State.ON_BATTERY, "percent": 1}, Appearance(Style.LOW, 1)),
        ({"state": State.ON_BATTERY, "percent": None}, Appearance(Style.UNKNOWN)),
        ({"state": State.FULL, "percent": 140}, Appearance(Style.FULL, 100)),
        ({"state": State.HOLDING, "problems": ("No link.",)}, Appearance(Style.PROBLEM, 60)),
        ({"state": "sun-bathing"}, Appearance(Style.UNKNOWN, 60)),
    ],
)
def test_each_state_has_its_look(tmp_path, changes, appearance):
    build_supplies({"BAT0": {"type": "Battery", "capacity": 61}}, tmp_path)
    assert appearance_of(replace(read_status(tmp_path), **changes)) == appearance


@pytest.mark.parametrize("size", [16, 22, 32])
def test_no_two_states_differ_by_colour_alone(size):
    styles = set(Style) - {Style.LOW}  # which is ON_BATTERY with a short fill
    signs = [
        [min(pixel) > 200 for pixel in pixels(Appearance(style, 60), size)] for style in styles
    ]
    for one, other in itertools.combinations(signs, 2):
        assert sum(a != b for a, b in zip(one, other, strict=True)) >= 3


@pytest.mark.parametrize("size", SIZES)
def test_the_level_shows_and_its_edges_are_on_whole_pixels(size):
    filled = []
    for percent in (20, 48, 80, 100):
        row = pixels(Appearance(Style.ON_BATTERY, percent), size)[size * (size // 2) :][:size]
        assert len(set(row)) == 3  # the rim, the body and the fill, with no blend of them
        filled.append(sum(green > 2 * red for _, red, green, _ in row))
    assert filled == sorted(set(filled))


@pytest.mark.parametrize("panel", [(246, 245, 244), (40, 40, 40), (0, 0, 0)])
def test_every_outline_stands_out_from_a_light_and_a_dark_panel(panel):
    for style in Style:
        top = [pixel[1:] for pixel in pixels(Appearance(style), 22)[11::22] if pixel[0] == 255][:2]
        pairs = (sorted((luminance(colour), luminance(panel))) for colour in top)
        assert max((light + 0.05) / (dark + 0.05) for dark, light in pairs) >= 3, style
