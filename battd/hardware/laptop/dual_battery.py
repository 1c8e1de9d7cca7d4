"""A laptop's two batteries as an exclusive pack, where forced discharge picks the one in use.

The kernel defines forced discharge only on AC. Off AC some firmware obeys it, some refuses and some
ignores it, so battd tries once, and judges by the power that each battery reports.
"""

from collections.abc import Sequence

from battd.model.reason import Reason
from battd.model.snapshot import Battery, ChargeDirection, Cluster, Pack, Wiring

_CONFIRM_WITHIN_S = 20  # rates are not to be trusted for 10 s after a power event
_WATCH_S = 15
_CELL_V = 3.8
_CUTOFF_V = 2.8  # the floor is a level; this only catches a gauge that is far out


def _carries_load(battery: Battery) -> bool:
    return battery.flow is ChargeDirection.DISCHARGING and battery.power_w != 0


class SourceChooser:
    def __init__(self) -> None:
        self.refusal: Reason | None = None
        self._proved = False
        self._forced: str | None = None
        self._confirm_by: float | None = None

    def pack(
        self, batteries: Sequence[Battery], floor: int, on_ac: bool | None, now: float
    ) -> Pack | None:
        if self._confirm_by is not None:
            if [b.name for b in batteries if _carries_load(b)] == [self._forced] and not on_ac:
                self._proved, self._confirm_by = True, None
            elif now >= self._confirm_by and on_ac is False:
                self.refused("ignored")
        if self.refusal or any(battery.percent is None for battery in batteries):
            return None
        return Pack(
            clusters=tuple(_cluster(n, battery, floor) for n, battery in enumerate(batteries, 1)),
            wiring=Wiring.EXCLUSIVE,
            can_switch=True,
            cell_cutoff_v=_CUTOFF_V,
            current_limit_a=1000,  # each battery is made to carry the machine alone
            join_gap_v=0,
            switching=self._confirm_by is not None,
            watch_s=2 if self._confirm_by is not None else _WATCH_S,
            needs_host=True,
        )

    def choose(
        self, batteries: Sequence[Battery], wanted: frozenset[int] | None, floor: int, now: float
    ) -> str | None:
        """The battery to force; None leaves the choice to the firmware."""
        above = [b for b in batteries if b.percent is not None and b.percent > floor]
        in_use = {battery.name for battery in batteries if _carries_load(battery)}
        chosen = None
        if wanted and not self.refusal and max(wanted) <= len(batteries):
            chosen = batteries[max(wanted) - 1]
            if not self._proved and self._forced:
                chosen = next((b for b in above if b.name == self._forced), None)
            elif not self._proved:  # only forcing an idle battery shows whether the firmware obeys
                chosen = next((b for b in above if b.name not in in_use), None)
        name = chosen.name if chosen and chosen in above else None
        if name != self._forced:
            self._forced, self._confirm_by = name, now + _CONFIRM_WITHIN_S if name else None
        return name

    def refused(self, how: str) -> None:
        self.refusal = Reason("source-refused", how=how)
        self._forced = self._confirm_by = None


def _cluster(number: int, battery: Battery, floor: int) -> Cluster:
    volts = battery.voltage_v or _CELL_V
    percent = battery.percent or 0
    # The voltage tells the number of cells only together with the level.
    cells = max(1, round(volts / (3.5 + 0.007 * percent)))
    return Cluster(
        number=number,
        percent=percent,
        voltage_v=volts,
        current_a=(battery.power_w or 0) / volts,
        temperature_c=battery.temperature_c,
        capacity_ah=(battery.energy_full_wh or 50) / (cells * _CELL_V),
        cell_count=cells,
        cell_voltages_v=(),
        connected=_carries_load(battery),
        charging=battery.flow is ChargeDirection.CHARGING,
        alarm=f"at its floor of {floor}%" if percent <= floor else "",
        name=battery.name,
    )
