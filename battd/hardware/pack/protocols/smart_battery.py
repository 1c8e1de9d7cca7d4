"""Stock Smart Batteries, alone or behind a manager. They are read, and never controlled.

They have no lease, so whatever battd set in them would outlive a dead daemon.
"""

from typing import Annotated

from pydantic import BaseModel, Field

from battd.hardware.device import Applied
from battd.hardware.pack.errors import BadData, LinkDown, Refused
from battd.hardware.pack.protocols import controller_decode
from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.registers import Control, Smart
from battd.hardware.pack.transport.modbus_link import Link
from battd.model.capabilities import Capabilities
from battd.model.intent import Intent
from battd.model.reason import Reason
from battd.model.settings.pack_address import PackKind
from battd.model.settings.sections import PackSettings
from battd.model.snapshot import Battery, ChargeDirection, Reading

_POLL_S = 10  # nothing announces a plug
_IDLE_A = 0.01
_COMMANDS = (
    *(c for c in controller_decode.GAUGE if c != Smart.CHARGING_CURRENT),
    Smart.SPECIFICATION_INFO,
)
_WHY_ONLY_READ = "stock batteries have no lease, so an inhibit could outlive the daemon"
MECHANISM = "stock Smart Battery, which battd only reads"


class SmartBatteryProtocol:
    def __init__(self, link: Link, settings: PackSettings) -> None:
        self._link, self.settings = link, settings

    async def sense(self) -> Reading:
        if self.settings.kind == PackKind.MANAGER:
            return await self._sense_manager()
        try:
            battery = await self._read(1)
        except BadData as error:
            fault = Reason("pack-unreadable", error=str(error))
            return Reading(problems=(fault,), complete=False)
        # With no manager to ask, only the current tells of a charger.
        on_ac = {ChargeDirection.CHARGING: True, ChargeDirection.DISCHARGING: False}.get(
            battery.flow
        )
        return Reading((battery,), on_ac)

    async def apply(self, intent: Intent) -> Applied:
        return Applied(look_again_s=_POLL_S)

    async def release(self) -> None:
        """There is no lease to give up."""

    async def _sense_manager(self) -> Reading:
        words = await self._link.fetch(0, (Control.SELECTION, Control.SYSTEM_STATE))
        batteries, problems = [], []
        for number in sorted(reg.clusters_of(words[Control.SELECTION])):
            try:
                batteries.append(await self._read(number))
            except (BadData, LinkDown, Refused) as error:  # one bad battery must not hide the rest
                problems.append(
                    Reason("battery-unreadable", battery=_name(number), error=str(error))
                )
        on_ac = bool(words[Control.SYSTEM_STATE] & reg.AC_PRESENT)
        return Reading(tuple(batteries), on_ac, problems=tuple(problems), complete=not problems)

    async def _read(self, number: int) -> Battery:
        return decode_battery(_name(number), await self._link.fetch(number, _COMMANDS))


def _name(number: int) -> str:
    return f"SBS{number}"


class _Measured(BaseModel, frozen=True):
    scale: tuple[Annotated[int, Field(le=3)], ...]
    voltage: Annotated[int, Field(lt=reg.UNKNOWN)]
    temperature: controller_decode.Celsius | None
    state_of_charge: Annotated[int, Field(le=255)]


def decode_battery(name: str, words: controller_decode.Words) -> Battery:
    info = words[Smart.SPECIFICATION_INFO]
    measured = controller_decode.checked(
        _Measured,
        name,
        scale=(info >> 8 & 0xF, info >> 12),
        voltage=words[Smart.VOLTAGE],
        temperature=controller_decode.celsius(words[Smart.TEMPERATURE]),
        state_of_charge=words[Smart.RELATIVE_STATE_OF_CHARGE],
    )
    volts_per_count, amperes_per_count = (10**power / 1000 for power in measured.scale)
    voltage_v = measured.voltage * volts_per_count
    current_a = reg.signed(words[Smart.CURRENT]) * amperes_per_count
    design_v = controller_decode.known(words[Smart.DESIGN_VOLTAGE]) * volts_per_count or voltage_v
    in_energy = words[Smart.BATTERY_MODE] & reg.CAPACITY_IN_10_MWH
    wh_per_count = amperes_per_count * (10 if in_energy else design_v)
    full = controller_decode.known(words[Smart.FULL_CHARGE_CAPACITY])
    percent = controller_decode.percent(
        measured.state_of_charge, words[Smart.REMAINING_CAPACITY], full
    )
    return Battery(
        name=name,
        percent=percent,
        flow=_flow(current_a, words[Smart.BATTERY_STATUS]),
        energy_wh=full * wh_per_count * percent / 100 if full else None,
        energy_full_wh=full * wh_per_count or None,
        energy_design_wh=controller_decode.known(words[Smart.DESIGN_CAPACITY]) * wh_per_count
        or None,
        power_w=voltage_v * current_a,
        voltage_v=voltage_v,
        temperature_c=measured.temperature,
        cycles=controller_decode.known(words[Smart.CYCLE_COUNT]) or None,
        capabilities=Capabilities(mechanism=MECHANISM, only_read=_WHY_ONLY_READ),
    )


def _flow(current_a: float, status: int) -> ChargeDirection:
    if abs(current_a) > _IDLE_A:
        return ChargeDirection.CHARGING if current_a > 0 else ChargeDirection.DISCHARGING
    return ChargeDirection.FULL if status & reg.FULLY_CHARGED else ChargeDirection.IDLE
