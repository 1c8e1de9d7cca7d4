"""How far the cell model is from the reference curves: python -m testbed.figures.cell"""

import csv
import math
import re
from typing import NamedTuple

from battd.sim.cell.model import LG_M50, Cell, CellParameters
from testbed import REPOSITORY

REFERENCE = REPOSITORY / "tests" / "data" / "cell-reference"
CUTOFF_V = 3.0
_CHARGES_START_AT_SOC = 0.2


class Curve(NamedTuple):
    name: str
    rows: list[tuple[float, ...]]  # seconds, amperes, volts

    def errors_mv(self, parameters: CellParameters = LG_M50) -> list[float]:
        """The model's voltage less the reference's, for each row."""
        celsius = re.search(r"(\d+)degC", self.name)
        cell = Cell(
            soc=_CHARGES_START_AT_SOC if self.name.startswith("charge") else 1.0,
            temperature_c=float(celsius[1]) if celsius else 25.0,
            parameters=parameters,
        )
        errors, before_s = [], 0.0
        for time_s, current_a, voltage_v in self.rows:
            errors.append(1000 * (cell.step(current_a, time_s - before_s) - voltage_v))
            before_s = time_s
        return errors

    def errors_above_cutoff_mv(self, parameters: CellParameters = LG_M50) -> list[float]:
        pairs = zip(self.errors_mv(parameters), self.rows, strict=True)
        return [error for error, row in pairs if row[2] > CUTOFF_V]

    def rms_mv(self, parameters: CellParameters = LG_M50) -> float:
        errors = self.errors_above_cutoff_mv(parameters)
        return math.hypot(*errors) / math.sqrt(len(errors))


def curves(kind: str) -> list[Curve]:
    """The `fit`, `charge` or `check` files."""
    found = []
    for path in sorted(REFERENCE.glob(f"{kind}-*.csv")):
        _, *rows = csv.reader(path.read_text().splitlines())
        found.append(Curve(path.stem, [tuple(map(float, row)) for row in rows]))
    return found


def figures() -> str:
    lines = ["| Curve | Fitted to | RMS error | Largest error |", "|---|---|--:|--:|"]
    for kind, fitted in (("check", "no"), ("fit", "yes"), ("charge", "yes")):
        for curve in curves(kind):
            largest = max(map(abs, curve.errors_above_cutoff_mv()))
            lines.append(
                f"| `{curve.name}` | {fitted} | {curve.rms_mv():.1f} mV | {largest:.0f} mV |"
            )
    return "\n".join(lines)


if __name__ == "__main__":
    print(figures())
