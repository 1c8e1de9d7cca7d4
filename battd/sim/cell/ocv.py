"""Open-circuit voltage of the reference cell, an LG M50.

Computed with PyBaMM from the Chen2020 parameters of its Doyle-Fuller-Newman model.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

# From empty to full, in steps of half a percent.
_VOLTS = (
    2.5000, 2.6146, 2.7114, 2.7932, 2.8625, 2.9212, 2.9712, 3.0138, 3.0504, 3.0820,
    3.1094, 3.1337, 3.1553, 3.1750, 3.1933, 3.2107, 3.2276, 3.2444, 3.2614, 3.2785,
    3.2959, 3.3134, 3.3307, 3.3476, 3.3637, 3.3787, 3.3924, 3.4048, 3.4157, 3.4254,
    3.4339, 3.4414, 3.4480, 3.4539, 3.4592, 3.4641, 3.4687, 3.4730, 3.4772, 3.4812,
    3.4852, 3.4892, 3.4932, 3.4972, 3.5014, 3.5056, 3.5099, 3.5144, 3.5190, 3.5237,
    3.5286, 3.5335, 3.5386, 3.5438, 3.5491, 3.5545, 3.5599, 3.5653, 3.5707, 3.5761,
    3.5814, 3.5867, 3.5919, 3.5970, 3.6019, 3.6068, 3.6115, 3.6161, 3.6205, 3.6248,
    3.6290, 3.6331, 3.6372, 3.6411, 3.6449, 3.6487, 3.6524, 3.6561, 3.6597, 3.6634,
    3.6670, 3.6707, 3.6743, 3.6780, 3.6817, 3.6855, 3.6894, 3.6933, 3.6972, 3.7013,
    3.7054, 3.7096, 3.7139, 3.7183, 3.7227, 3.7273, 3.7319, 3.7366, 3.7413, 3.7461,
    3.7509, 3.7557, 3.7606, 3.7654, 3.7702, 3.7750, 3.7798, 3.7845, 3.7892, 3.7938,
    3.7983, 3.8028, 3.8072, 3.8115, 3.8158, 3.8200, 3.8242, 3.8283, 3.8324, 3.8365,
    3.8406, 3.8447, 3.8490, 3.8533, 3.8578, 3.8624, 3.8673, 3.8725, 3.8779, 3.8836,
    3.8896, 3.8957, 3.9020, 3.9083, 3.9145, 3.9206, 3.9266, 3.9322, 3.9377, 3.9429,
    3.9479, 3.9528, 3.9575, 3.9622, 3.9668, 3.9713, 3.9759, 3.9804, 3.9850, 3.9896,
    3.9943, 3.9990, 4.0037, 4.0085, 4.0133, 4.0181, 4.0230, 4.0278, 4.0326, 4.0374,
    4.0421, 4.0467, 4.0513, 4.0557, 4.0599, 4.0640, 4.0679, 4.0715, 4.0749, 4.0781,
    4.0809, 4.0835, 4.0858, 4.0878, 4.0896, 4.0911, 4.0924, 4.0935, 4.0946, 4.0956,
    4.0967, 4.0978, 4.0991, 4.1006, 4.1025, 4.1048, 4.1074, 4.1106, 4.1144, 4.1187,
    4.1236, 4.1290, 4.1351, 4.1417, 4.1488, 4.1564, 4.1645, 4.1729, 4.1817, 4.1907,
    4.2000,
)  # fmt: skip
_STEPS = len(_VOLTS) - 1


def open_circuit(soc: float) -> tuple[float, float]:
    """The voltage and its slope per unit of charge. Beyond the table the end slopes go on."""
    position = soc * _STEPS
    index = 0 if position < 0 else _STEPS - 1 if position >= _STEPS else int(position)
    rise = _VOLTS[index + 1] - _VOLTS[index]
    return _VOLTS[index] + rise * (position - index), rise * _STEPS


class Electrode:
    """One electrode's share of the cell's voltage, by the state of charge at its surface."""

    __slots__ = ("_lines",)

    def __init__(self, volts: Sequence[float]) -> None:
        slopes = [(high - low) * _STEPS for low, high in pairwise(volts)]
        self._lines = [(volts[n] - slope * n / _STEPS, slope) for n, slope in enumerate(slopes)]

    def at(self, soc: float) -> tuple[float, float]:
        """The voltage and its slope, as `open_circuit` gives them for the whole cell."""
        intercept, slope = self._lines[0 if soc < 0 else -1 if soc >= 1 else int(soc * _STEPS)]
        return intercept + slope * soc, slope


@lru_cache(maxsize=4)
def electrodes(
    knee: float, slope_v: float, stage_v: float, stage_soc: float, stage_width: float
) -> tuple[Electrode, Electrode]:
    """The cathode's and the anode's shares, which add up to the open-circuit voltage.

    The anode gets one step (graphite's change of stage), and all the curvature below the knee.
    """
    cathode = []
    for index in range(_STEPS + 1):
        soc = index / _STEPS
        volts = open_circuit(max(soc, knee))[0] - slope_v * max(0.0, knee - soc)
        cathode.append(volts - stage_v * math.tanh((soc - stage_soc) / stage_width))
    anode = [whole - share for whole, share in zip(_VOLTS, cathode, strict=True)]
    return Electrode(cathode), Electrode(anode)
