"""Starts a cluster's cells at different states of charge."""

from battd.sim.cell.ocv import open_circuit
from battd.sim.pack.physics.cluster import SimCluster

_FULL_AT_REST_V = 4.18


def unbalance(cluster: SimCluster, spread_v: float) -> None:
    """Cell 1 is the lowest. It keeps the cluster's level, unless the highest would be overfull."""
    if not spread_v or len(cluster.cells) < 2:
        return
    start_v = open_circuit(cluster.cells[0].soc)[0]
    lowest_v = min(start_v, max(start_v, _FULL_AT_REST_V) - spread_v)
    for index, cell in enumerate(cluster.cells):
        cell.soc = _soc_at(lowest_v + spread_v * index / (len(cluster.cells) - 1))
    cluster.step(0.0, 0.0)


def _soc_at(rest_v: float) -> float:
    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if open_circuit(middle)[0] < rest_v else (low, middle)
    return low
