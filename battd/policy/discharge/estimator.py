"""Estimates each cluster's resistance, and the peak load, from successive readings."""

import math
from dataclasses import dataclass, replace

from battd.model.snapshot import Cluster

# A lithium-ion cell's resistance times its capacity, until a step in current measures it.
_TYPICAL_OHM_AH = 0.2
_STEP_C = 0.1  # a smaller change in current is lost in the noise
_LONGEST_STEP_S = 5
_PEAK_WINDOW_S = 300


@dataclass(frozen=True, slots=True)
class ClusterEstimate:
    """One cluster, per cell."""

    cluster: Cluster
    at: float
    ohms: float
    sag_v_per_s: float = 0  # how fast the lowest cell falls under a steady load
    interval_s: float = 1
    measured: bool = False  # whether `ohms` is more than a guess

    @property
    def open_v(self) -> float:
        """The mean cell with the drop across its resistance taken out."""
        return self.cluster.mean_cell_v - self.cluster.current_a * self.ohms

    @property
    def lowest_open_v(self) -> float:
        return self.cluster.lowest_cell_v - self.cluster.current_a * self.ohms

    def lowest_v_under(self, load_a: float) -> float:
        """The lowest cell under this load, by the time that a switch could next relieve it."""
        return self.lowest_open_v - load_a * self.ohms - self.sag_v_per_s * 2.5 * self.interval_s


def measure(cluster: Cluster, now: float, last: ClusterEstimate | None) -> ClusterEstimate:
    capacity = max(cluster.capacity_ah, 0.1)
    typical = _TYPICAL_OHM_AH / capacity
    if last is None:
        return ClusterEstimate(cluster, now, typical)
    elapsed = now - last.at
    if elapsed <= 0 or (cluster == last.cluster and elapsed < last.interval_s):
        return replace(last, cluster=cluster)

    ohms, sag, measured = last.ohms, last.sag_v_per_s, last.measured
    step = cluster.current_a - last.cluster.current_a
    if abs(step) < _STEP_C * capacity:
        fall = last.cluster.lowest_cell_v - cluster.lowest_cell_v + step * ohms
        # Passes woken in quick succession see mostly noise, so they count for little.
        weight = 1 - math.exp(-elapsed / last.interval_s)
        sag += weight * (fall / elapsed - sag)
    elif elapsed <= max(_LONGEST_STEP_S, 2 * last.interval_s):
        seen = (cluster.mean_cell_v - last.cluster.mean_cell_v) / step
        seen = min(max(seen, typical / 10), typical * 10)
        ohms, measured = (ohms + seen) / 2 if measured else seen, True
    if cluster.current_a >= 0:
        sag = 0
    # The next pass is taken to be as far off as recent ones, and one long gap to be a sleep.
    interval = max(1, min(elapsed, 2 * last.interval_s), 0.8 * last.interval_s)
    return ClusterEstimate(cluster, now, ohms, max(sag, 0), interval, measured)


@dataclass(frozen=True, slots=True)
class Peak:
    """The highest load of the last five to ten minutes."""

    window_start: float = -math.inf
    this_window_a: float = 0
    last_window_a: float = 0

    @property
    def amperes(self) -> float:
        return max(self.this_window_a, self.last_window_a)

    def seeing(self, load_a: float, now: float) -> "Peak":
        if now - self.window_start >= _PEAK_WINDOW_S:
            return Peak(now, load_a, self.this_window_a)
        return Peak(self.window_start, max(self.this_window_a, load_a), self.last_window_a)
