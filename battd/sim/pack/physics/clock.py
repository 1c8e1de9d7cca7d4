"""The pack's clock, which counts the controller's time and the cells' time separately."""

from dataclasses import dataclass

_ROUNDING_S = 1e-7


@dataclass(slots=True)
class PackClock:
    now: float = 0.0  # the controller's: the lease, the relays and the link
    cell_time: float = 0.0  # the cells', which may run faster

    def reached(self, moment: float) -> bool:
        """Tolerant of rounding, so that ten steps of 0.1 s do reach one second."""
        return self.now >= moment - _ROUNDING_S
