"""Learns each battery's charge curve from its own charges."""

from battd.model.charge_times import ChargeTimes
from battd.model.snapshot import Snapshot


def learn_charge_times(times: ChargeTimes, snapshot: Snapshot) -> ChargeTimes:
    return times
