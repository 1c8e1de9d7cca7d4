"""A load over time, from a CSV file."""

import os
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from battd.scenarios.csv_file.table import Column, read_table


def _units(scales: dict[str, float]) -> dict[str, float]:
    return {name: scale for names, scale in scales.items() for name in names.split()}


_TIME = Column(
    "time_s",
    ("time", "t", "elapsed", "elapsed time", "test time", "timestamp"),
    _units({"s sec secs seconds": 1, "ms": 0.001, "min mins minutes": 60, "h hr hours": 3600}),
)
_CURRENT = Column("current_a", ("current", "i"), _units({"a amp amps amperes": 1, "ma": 0.001}))
_POWER = Column("power_w", ("power", "p"), _units({"w watt watts": 1, "mw": 0.001}))


@dataclass(frozen=True, slots=True)
class Load:
    """`values[n]` was drawn from `times_s[n - 1]` to `times_s[n]`; negative values charge.

    The first row only marks the start. Times never fall, but may repeat.
    """

    times_s: tuple[float, ...]
    values: tuple[float, ...]
    unit: Literal["A", "W"]


def read_load(path: str | os.PathLike[str], *, allow_power: bool = True) -> Load:
    """A file with both current and power gives its current."""
    table = read_table(path, _TIME, (_CURRENT, _POWER) if allow_power else _CURRENT)
    times_s = table.numbers(_TIME)
    for row, (before, after) in enumerate(pairwise(times_s), 1):
        if after < before:
            problem = f"is earlier than line {table.lines[row - 1]}; sort the rows by time"
            raise table.error(row, _TIME, problem)
    if _CURRENT in table.cells:
        return Load(tuple(times_s), tuple(table.numbers(_CURRENT)), "A")
    return Load(tuple(times_s), tuple(table.numbers(_POWER)), "W")
