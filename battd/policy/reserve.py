"""What is left: the time to empty and, for a pack that the desktop cannot see, the warnings."""

import math
from dataclasses import dataclass

from battd.model.settings import Reserve
from battd.model.snapshot import Battery, Pack, Phase, Reading, Snapshot, Wiring

_AVERAGE_S = 120
_CONFIRM_S = 10  # one odd reading must not switch the machine off
_TIME_COUNTS_BELOW = 35  # percent; above it, a short time is only a burst of load
_CAN_TAKE_OVER_FROM = 10  # percent
# Under load a cell meets its cutoff with charge left: about this many points for each 1C, and
# more where one cluster at a time carries it.
_STRANDED_PER_C = 6


@dataclass(frozen=True, slots=True)
class ReserveState:
    at: float | None = None
    drain_w: float = 0
    warned: bool = False
    critical_since: float | None = None


@dataclass(frozen=True, slots=True)
class ReservePlan:
    time_to_empty_s: float | None = None
    warning: str = ""
    action: str | None = None  # due now


def plan_reserve(
    snapshot: Snapshot, settings: Reserve, exhausted: bool, state: ReserveState
) -> tuple[ReservePlan, ReserveState]:
    """`exhausted`: the guard has no clusters left that stay clear of the cutoff."""
    reading, now = snapshot.reading, snapshot.now.boot
    pack = next((battery for battery in reading.batteries if battery.clusters), None)
    sources = [pack] if pack else list(reading.live_batteries)
    power_w = pack.power_w if pack else reading.power_w
    if reading.on_ac is not False or power_w is None or snapshot.host.phase is not Phase.AWAKE:
        return ReservePlan(), ReserveState()
    drain_w = state.drain_w
    if state.at is None or not (reading.pack and reading.pack.switching):
        weight = 1 if state.at is None else -math.expm1((state.at - now) / _AVERAGE_S)
        drain_w += weight * (-power_w - drain_w)
    seconds = _time_to_empty_s(sources, drain_w, reading.pack)
    if pack is None or pack.percent is None:
        return ReservePlan(seconds), ReserveState(now, drain_w)

    nearing = seconds if seconds is not None and pack.percent < _TIME_COUNTS_BELOW else math.inf
    critical = pack.percent <= settings.critical_level or nearing <= settings.critical_time
    critical |= exhausted and pack.percent < _TIME_COUNTS_BELOW
    warned = (
        state.warned
        or critical
        or pack.percent <= settings.warn_level
        or nearing <= settings.warn_time
    )
    since = (now if state.critical_since is None else state.critical_since) if critical else None
    spared = _has_a_stand_in(reading) or settings.action == "none"
    due = since is not None and now - since >= _CONFIRM_S and not spared
    warning = _warning(critical, reading, settings) if warned else ""
    plan = ReservePlan(seconds, warning, settings.action if due else None)
    return plan, ReserveState(now, drain_w, warned, since)


def _time_to_empty_s(sources: list[Battery], drain_w: float, pack: Pack | None) -> float | None:
    energies = [battery.energy_wh for battery in sources if battery.energy_wh is not None]
    if drain_w < 0.1 or len(energies) < len(sources):
        return None
    if pack is None or not sources[0].clusters or not sources[0].voltage_v:
        return sum(energies) / drain_w * 3600
    # What is left comes out between the present voltage and the cutoff, not at the nominal one.
    volts = 0.7 * sources[0].voltage_v + 0.3 * pack.cell_cutoff_v * pack.clusters[0].cell_count
    charge_ah = sum(cluster.capacity_ah * cluster.percent / 100 for cluster in pack.clusters)
    stranded = (
        _STRANDED_PER_C * (len(pack.clusters) if pack.wiring is Wiring.EXCLUSIVE else 1) ** 0.75
    )
    return max(charge_ah * volts / drain_w - stranded / 100, 0) * 3600


def _has_a_stand_in(reading: Reading) -> bool:
    inside = (battery for battery in reading.live_batteries if not battery.clusters)
    return any((battery.percent or 0) >= _CAN_TAKE_OVER_FROM for battery in inside)


def _warning(critical: bool, reading: Reading, settings: Reserve) -> str:
    """It has no running figure, so that it is logged once."""
    if _has_a_stand_in(reading):
        return "The pack is low; the internal battery will take over."
    if not critical:
        return "The pack is low: plug in soon."
    then = {
        "hibernate": ", so the machine will hibernate",
        "poweroff": ", so the machine will power off",
    }
    return f"The pack is nearly empty{then.get(settings.action, '')}: plug in now."
