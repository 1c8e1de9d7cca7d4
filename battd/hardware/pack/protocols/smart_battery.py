"""Smart Batteries. Stock ones, alone or behind a manager, are read and never controlled.

They have no lease, so whatever battd set in them would outlive a dead daemon.
"""

from collections.abc import Mapping

from battd.hardware.pack.errors import BadData, LinkDown, Refused
from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.base import PackProtocol
from battd.hardware.pack.protocols.registers import Control, Smart
from battd.hardware.pack.transport.link import Link
from battd.model.capabilities import Capabilities
from battd.model.reason import Reason
from battd.model.snapshot import Battery, ChargeDirection, Reading

MECHANISM = "stock Smart Battery, which battd only reads"
GAUGE_COMMANDS = (
    Smart.BATTERY_MODE,
    Smart.TEMPERATURE,
    Smart.VOLTAGE,
    Smart.CURRENT,
    Smart.RELATIVE_STATE_OF_CHARGE,
    Smart.REMAINING_CAPACITY,
    Smart.FULL_CHARGE_CAPACITY,
    Smart.BATTERY_STATUS,
    Smart.CYCLE_COUNT,
    Smart.DESIGN_CAPACITY,
    Smart.DESIGN_VOLTAGE,
)
_IDLE_A = 0.01
_WHY_ONLY_READ = "stock batteries have no lease, so an inhibit could outlive the daemon"
# With no manager to ask, only the current shows whether there is a charger.
_ON_AC = {ChargeDirection.CHARGING: True, ChargeDirection.DISCHARGING: False}


def require_possible(subject: str, name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise BadData(f"{subject} reports an impossible {name}")


def known(word: int) -> int:
    return 0 if word == reg.UNKNOWN else word


def percent(whole: int, remaining: int, full: int) -> float:
    """The capacities give decimals, if they agree with the gauge's own figure."""
    fine = 100 * remaining / full if full else whole
    return min(100, fine if abs(fine - whole) <= 1 else whole)


class SmartGauge:
    """The words of GAUGE_COMMANDS, checked and in whole units. An unknown capacity is 0.

    `info` is SpecificationInfo, which scales them. `nominal_v` stands in for a design voltage.
    """

    def __init__(
        self, name: str, words: Mapping[int, int], info: int = 0, nominal_v: float = 0
    ) -> None:
        scales, level = (info >> 8 & 0xF, info >> 12), words[Smart.RELATIVE_STATE_OF_CHARGE]
        decikelvins = known(words[Smart.TEMPERATURE])
        self.temperature_c = (decikelvins - 2731) / 10 if decikelvins else None
        require_possible(name, "scale", max(scales), 0, 3)
        require_possible(name, "voltage", words[Smart.VOLTAGE], 0, reg.UNKNOWN - 1)
        require_possible(name, "temperature", self.temperature_c or 0, -60, 150)
        require_possible(name, "state of charge", level, 0, 255)

        per_volt, per_ampere = (1000 / 10.0**scale for scale in scales)
        self.voltage_v = words[Smart.VOLTAGE] / per_volt
        self.current_a = reg.signed(words[Smart.CURRENT]) / per_ampere
        self.design_v = known(words[Smart.DESIGN_VOLTAGE]) / per_volt or nominal_v or self.voltage_v
        in_energy = words[Smart.BATTERY_MODE] & reg.CAPACITY_IN_10_MWH
        wh_per_count = (10 if in_energy else self.design_v) / per_ampere
        full = known(words[Smart.FULL_CHARGE_CAPACITY])
        self.full_wh = full * wh_per_count
        self.design_wh = known(words[Smart.DESIGN_CAPACITY]) * wh_per_count
        self.percent = percent(level, words[Smart.REMAINING_CAPACITY], full)
        self.cycles = known(words[Smart.CYCLE_COUNT]) or None


class SmartBatteryProtocol(PackProtocol):
    async def sense(self) -> Reading:
        try:
            battery = await _read_battery(self._link, 1)
        except BadData as error:
            return Reading(problems=(Reason("pack-unreadable", error=str(error)),), complete=False)
        return Reading((battery,), _ON_AC.get(battery.flow))


class ManagerProtocol(PackProtocol):
    async def sense(self) -> Reading:
        words = await self._link.fetch(0, (Control.SELECTION, Control.SYSTEM_STATE))
        batteries, problems = [], []
        for bay in sorted(reg.clusters_of(words[Control.SELECTION])):
            try:
                batteries.append(await _read_battery(self._link, bay))
            except (BadData, LinkDown, Refused) as error:  # one bad battery must not hide the rest
                problems.append(Reason("battery-unreadable", battery=_name(bay), error=str(error)))
        on_ac = bool(words[Control.SYSTEM_STATE] & reg.AC_PRESENT)
        return Reading(tuple(batteries), on_ac, problems=tuple(problems), complete=not problems)


def _name(bay: int) -> str:
    return f"SBS{bay}"


async def _read_battery(link: Link, bay: int) -> Battery:
    words = await link.fetch(bay, (*GAUGE_COMMANDS, Smart.SPECIFICATION_INFO))
    gauge = SmartGauge(_name(bay), words, words[Smart.SPECIFICATION_INFO])
    return Battery(
        name=_name(bay),
        percent=gauge.percent,
        flow=_flow(gauge.current_a, words[Smart.BATTERY_STATUS]),
        energy_wh=gauge.full_wh * gauge.percent / 100 if gauge.full_wh else None,
        energy_full_wh=gauge.full_wh or None,
        energy_design_wh=gauge.design_wh or None,
        power_w=gauge.voltage_v * gauge.current_a,
        voltage_v=gauge.voltage_v,
        temperature_c=gauge.temperature_c,
        cycles=gauge.cycles,
        capabilities=Capabilities(mechanism=MECHANISM, only_read=_WHY_ONLY_READ),
    )


def _flow(current_a: float, status: int) -> ChargeDirection:
    if abs(current_a) > _IDLE_A:
        return ChargeDirection.CHARGING if current_a > 0 else ChargeDirection.DISCHARGING
    return ChargeDirection.FULL if status & reg.FULLY_CHARGED else ChargeDirection.IDLE
