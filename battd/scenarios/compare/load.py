"""The load that a comparison draws, over time."""

import bisect
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal


@dataclass(frozen=True, slots=True)
class Demand:
    """`values[i]` flows until `ends_s[i]`. When the last has ended, it starts again."""

    ends_s: Sequence[float]
    values: Sequence[float]
    unit: Literal["A", "W"] = "A"

    @classmethod
    def steady(cls, value: float, unit: Literal["A", "W"] = "A") -> "Demand":
        return cls([math.inf], [value], unit)

    @classmethod
    def bursty(cls, mean: float, seed: int, unit: Literal["A", "W"] = "A") -> "Demand":
        """Lulls of 1 to 5 minutes, and bursts of 10 to 90 s at two to three times their level."""
        rng, spans = random.Random(seed), []
        for _ in range(20):
            spans.append((rng.uniform(60, 300), rng.uniform(0.8, 1.2)))
            spans.append((rng.uniform(10, 90), rng.uniform(2, 3)))
        ends_s = list(accumulate(seconds for seconds, _ in spans))
        scale = mean * ends_s[-1] / sum(seconds * level for seconds, level in spans)
        return cls(ends_s, [level * scale for _, level in spans], unit)

    @property
    def mean(self) -> float:
        if len(self.values) == 1:
            return self.values[0]
        spans = zip(self.values, [0, *self.ends_s], self.ends_s, strict=False)
        return sum(value * (end - start) for value, start, end in spans) / self.ends_s[-1]

    def at(self, seconds: float) -> tuple[float, float]:
        """The load now, and for how much longer."""
        offset = (seconds + 1e-6) % self.ends_s[-1]
        index = bisect.bisect_right(self.ends_s, offset)
        return self.values[index], self.ends_s[index] - offset + 1e-6
