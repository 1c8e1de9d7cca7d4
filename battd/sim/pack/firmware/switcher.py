"""Chooses the clusters that carry the load, and gets there by make-before-break."""

import math
from collections.abc import Iterator, Sequence

from battd.model.snapshot import Wiring
from battd.sim.pack.physics.clock import PackClock
from battd.sim.pack.physics.cluster import SimCluster
from battd.sim.pack.physics.relays import Relays
from battd.sim.pack.physics.spec import PackSpec

_FEEDBACK_TIMEOUT_S = 0.5
_RETRY_AFTER_S = 5.0


class Switcher:
    def __init__(
        self, spec: PackSpec, clock: PackClock, clusters: Sequence[SimCluster], relays: Relays
    ) -> None:
        self._spec = spec
        self._clock = clock
        self._clusters = {cluster.number: cluster for cluster in clusters}
        self._relays = relays
        self.failed_to_close: frozenset[int] = frozenset()
        self.failed_to_open: frozenset[int] = frozenset()
        self._retry_at = math.inf
        self._overlap_ends = 0.0
        self.target: frozenset[int] = frozenset()
        self.target = self._joinable(frozenset(self._clusters))
        relays.driven = relays.closed = self._seen_closed = self.target

    @property
    def switching(self) -> bool:
        return self._relays.driven != self.target or bool(self._awaited())

    def forget_failures(self) -> None:
        """Give relays that failed another chance."""
        self.failed_to_close = self.failed_to_open = frozenset()
        self._retry_at = math.inf

    def update(
        self, requested: frozenset[int] | None, healthy: frozenset[int], overlap_s: float
    ) -> None:
        """Moves towards the clusters that the host requested; with None, towards the safe state."""
        relays = self._relays
        if self._clock.reached(self._retry_at) and (requested is None or not relays.closed):
            self.forget_failures()
        self._notice_failures()
        if relays.closed - self._seen_closed:
            self._overlap_ends = self._clock.now + overlap_s
        self._seen_closed = relays.closed
        self.target = self._choose(requested, healthy - self.failed_to_close)
        made = self.target <= relays.closed and self._clock.reached(self._overlap_ends)
        relays.drive(self.target if made else self.target | relays.driven & relays.closed)

    def deadlines(self) -> Iterator[float]:
        yield self._overlap_ends
        yield self._retry_at
        for number in self._awaited():
            yield self._relays.driven_at[number] + _FEEDBACK_TIMEOUT_S

    def _awaited(self) -> frozenset[int]:
        return (self._relays.driven ^ self._relays.closed) - self.failed_to_open

    def _notice_failures(self) -> None:
        self.failed_to_open &= self._relays.closed
        for number in self._awaited():
            if self._clock.reached(self._relays.driven_at[number] + _FEEDBACK_TIMEOUT_S):
                self._retry_at = self._clock.now + _RETRY_AFTER_S
                if number in self._relays.driven:
                    self.failed_to_close |= {number}
                else:
                    self.failed_to_open |= {number}

    def _choose(self, requested: frozenset[int] | None, usable: frozenset[int]) -> frozenset[int]:
        carrying = self._relays.driven & self._relays.closed
        if requested is None:
            requested = usable
        elif requested & self.failed_to_close:
            requested |= carrying  # keep the old source
        chosen = self._joinable(
            requested & usable or self.target & usable or carrying & usable or usable
        )
        if not (welded := self.failed_to_open & usable):
            return chosen
        # A welded cluster stays whatever is requested, so only those that may join it can stay too.
        volts = {number: cluster.unloaded_v for number, cluster in self._clusters.items()}
        return welded.union(
            n for n in chosen if all(self._may_join(volts[n], volts[other]) for other in welded)
        )

    def _joinable(self, candidates: frozenset[int]) -> frozenset[int]:
        """The highest of the candidates, and those that may be joined to it."""
        if self._spec.wiring is Wiring.EXCLUSIVE:
            candidates = candidates & self.target or candidates  # no switch without a need
        if len(candidates) < 2 or self._spec.wiring is Wiring.DIODE:
            return candidates
        volts = {number: self._clusters[number].unloaded_v for number in sorted(candidates)}
        highest = max(volts, key=volts.__getitem__)
        return frozenset(
            [n for n in candidates if n == highest or self._may_join(volts[n], volts[highest])]
        )

    def _may_join(self, one_v: float, other_v: float) -> bool:
        if self._spec.wiring is not Wiring.PARALLEL:
            return self._spec.wiring is Wiring.DIODE
        return abs(one_v - other_v) <= self._spec.join_gap_v
