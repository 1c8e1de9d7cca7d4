"""The connect relays. A contact follows its coil after a delay, unless it is stuck."""

from battd.sim.pack.physics.clock import PackClock

_TRAVEL_S = 0.01


class Relays:
    def __init__(self, clock: PackClock) -> None:
        self._clock = clock
        self.driven: frozenset[int] = frozenset()
        self.closed: frozenset[int] = frozenset()
        self.driven_at: dict[int, float] = {}  # when each coil last changed
        # A fault never moves a contact; it only keeps it from moving.
        self.cannot_close: frozenset[int] = frozenset()
        self.cannot_open: frozenset[int] = frozenset()

    def drive(self, wanted: frozenset[int]) -> None:
        for number in wanted ^ self.driven:
            self.driven_at[number] = self._clock.now
        self.driven = wanted

    def arrivals(self) -> dict[int, float]:
        """When each moving contact will finish opening or closing."""
        if self.driven == self.closed:
            return {}
        closing = self.driven - self.closed - self.cannot_close
        opening = self.closed - self.driven - self.cannot_open
        return {number: self.driven_at[number] + _TRAVEL_S for number in closing | opening}

    def move(self) -> None:
        if self.driven != self.closed:
            self.closed ^= {n for n, when in self.arrivals().items() if self._clock.reached(when)}
