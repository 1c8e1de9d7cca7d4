"""One set of registers, checked and turned into a reading. No I/O."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from battd.hardware.pack.errors import BadData
from battd.hardware.pack.protocols import registers as reg
from battd.hardware.pack.protocols.registers import Capability, Control, Fault, Smart
from battd.model.capabilities import Capabilities
from battd.model.settings.sections import PackSettings
from battd.model.snapshot import Battery, ChargeDirection, Cluster, ControlKind, Pack, Wiring

PACK_NAME = "pack"
_IDLE_C = 0.005  # a smaller current is a sensor's offset
_NOMINAL_CELL_V = 3.6

_CAPABILITIES = Capabilities(mechanism="charge relays", can_inhibit=True)

# What `decode_cluster` needs of a Smart Battery.
GAUGE = (
    Smart.BATTERY_MODE,
    Smart.TEMPERATURE,
    Smart.VOLTAGE,
    Smart.CURRENT,
    Smart.RELATIVE_STATE_OF_CHARGE,
    Smart.REMAINING_CAPACITY,
    Smart.FULL_CHARGE_CAPACITY,
    Smart.CHARGING_CURRENT,
    Smart.BATTERY_STATUS,
    Smart.CYCLE_COUNT,
    Smart.DESIGN_CAPACITY,
    Smart.DESIGN_VOLTAGE,
)

Words = Mapping[int, int]
CellVolts = Annotated[float, Field(ge=0, le=5.5)]
Celsius = Annotated[float, Field(ge=-60, le=150)]
Checked = TypeVar("Checked", bound=BaseModel)


class ControllerRegisters(BaseModel, frozen=True):
    cluster_count: Annotated[int, Field(ge=1, le=4)]
    cell_count: Annotated[int, Field(ge=1, le=12)]
    cell_cutoff: Annotated[float, Field(ge=0.5, le=5)]
    current_limit: Annotated[float, Field(gt=0)]
    words: Words

    @property
    def capabilities(self) -> Capability:
        return Capability(self.words[Control.CAPABILITIES])

    @property
    def faults(self) -> Fault:
        return Fault(self.words[Control.FAULTS])

    @property
    def on_ac(self) -> bool:
        return bool(self.words[Control.SYSTEM_STATE] & reg.AC_PRESENT)

    @property
    def switching(self) -> bool:
        return bool(self.words[Control.STATUS] & reg.SWITCH_IN_PROGRESS)

    @property
    def numbers(self) -> range:
        return range(1, self.cluster_count + 1)

    @property
    def shunt_commands(self) -> tuple[int, ...]:
        if Capability.SHUNTS not in self.capabilities:
            return ()
        return tuple(c for n in self.numbers for c in reg.shunt_commands(n, self.cell_count))

    def cell_commands(self, kind: Capability) -> tuple[int, ...]:
        """Where a cluster's page has its cells' voltages or impedances, if it has them."""
        first = Smart.CELL_VOLTAGE if kind is Capability.CELL_VOLTAGES else Smart.CELL_IMPEDANCE
        return tuple(range(first, first + self.cell_count)) if kind in self.capabilities else ()

    def shunts(self, cluster: int) -> tuple[int, ...]:
        if Capability.SHUNTS not in self.capabilities:
            return ()
        were_read = Control.SHUNT_MASK in self.words
        return (
            reg.shunt_levels(cluster, self.cell_count, self.words)
            if were_read
            else (0,) * self.cell_count
        )

    @property
    def wiring(self) -> Wiring:
        if Capability.MAY_STAY_JOINED not in self.capabilities:
            return Wiring.EXCLUSIVE
        return Wiring.DIODE if Capability.DIODES in self.capabilities else Wiring.PARALLEL


class _Measured(BaseModel, frozen=True):
    voltage_per_cell: CellVolts
    cell_voltage: tuple[CellVolts | None, ...]
    temperature: Celsius | None
    state_of_charge: Annotated[int, Field(le=255)]


def checked(model: type[Checked], subject: str, **values: Any) -> Checked:
    try:
        return model(**values)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0]).replace("_", " ")
        raise BadData(f"{subject} reports an impossible {name}") from None


def decode_controller(words: Words) -> ControllerRegisters:
    clusters, cells = divmod(words[Control.TOPOLOGY], 256)
    return checked(
        ControllerRegisters,
        "the controller",
        cluster_count=clusters,
        cell_count=cells,
        cell_cutoff=words[Control.CELL_CUTOFF] / 1000,
        current_limit=words[Control.CURRENT_LIMIT] / 1000,
        words=words,
    )


@dataclass(frozen=True, slots=True)
class ClusterSample:
    cluster: Cluster
    full_wh: float
    design_wh: float
    cycles: int | None


def decode_cluster(
    number: int,
    controller: ControllerRegisters,
    words: Words,
    cell_words: Sequence[int],
    impedance_words: Sequence[int] = (),
) -> ClusterSample:
    status = words[Smart.BATTERY_STATUS]
    measured = checked(
        _Measured,
        f"cluster {number}",
        voltage_per_cell=words[Smart.VOLTAGE] / 1000 / controller.cell_count,
        cell_voltage=tuple(None if word == reg.UNKNOWN else word / 1000 for word in cell_words),
        temperature=celsius(words[Smart.TEMPERATURE]),
        state_of_charge=words[Smart.RELATIVE_STATE_OF_CHARGE],
    )
    if words[Smart.VOLTAGE] == reg.UNKNOWN:  # within range for twelve cells
        raise BadData(f"cluster {number} reports no voltage")
    design_v = known(words[Smart.DESIGN_VOLTAGE]) / 1000 or _NOMINAL_CELL_V * controller.cell_count
    ah_per_count = 0.01 / design_v if words[Smart.BATTERY_MODE] & reg.CAPACITY_IN_10_MWH else 0.001
    full, design = (known(words[r]) for r in (Smart.FULL_CHARGE_CAPACITY, Smart.DESIGN_CAPACITY))
    feedback, bit = controller.words[Control.RELAY_FEEDBACK], 1 << (number - 1)
    cluster = Cluster(
        number=number,
        percent=percent(measured.state_of_charge, words[Smart.REMAINING_CAPACITY], full),
        voltage_v=words[Smart.VOLTAGE] / 1000,
        current_a=reg.signed(words[Smart.CURRENT]) / 1000,
        temperature_c=measured.temperature,
        capacity_ah=(full or design) * ah_per_count,
        cell_count=controller.cell_count,
        cell_voltages_v=measured.cell_voltage,
        connected=bool(feedback & bit),
        charging=bool(feedback >> 4 & bit),
        full=bool(status & reg.FULLY_CHARGED) and measured.state_of_charge >= 95,
        max_charge_a=known(words[Smart.CHARGING_CURRENT]) / 1000 or None,
        alarm=_alarm(status),
        cell_impedances_ohm=tuple(known(word) / 100_000 or None for word in impedance_words),
        shunts=controller.shunts(number),
    )
    wh_per_count = ah_per_count * design_v
    cycles = known(words[Smart.CYCLE_COUNT]) or None
    return ClusterSample(cluster, full * wh_per_count, design * wh_per_count, cycles)


def known(word: int) -> int:
    return 0 if word == reg.UNKNOWN else word


def celsius(word: int) -> float | None:
    return (word - 2731) / 10 if known(word) else None


def percent(whole: int, remaining: int, full: int) -> float:
    """The capacities give decimals, if they agree with the gauge's own figure."""
    fine = 100 * remaining / full if full else whole
    return min(100, fine if abs(fine - whole) <= 1 else whole)


def _alarm(status: int) -> str:
    if status & reg.OVER_TEMPERATURE:
        return "too hot"
    return "cut off by its protection" if status & reg.TERMINATE_DISCHARGE else ""


def as_pack(
    controller: ControllerRegisters, clusters: tuple[Cluster, ...], limits: PackSettings
) -> Pack:
    """The config may tighten the controller's limits, never loosen them."""
    return Pack(
        clusters=clusters,
        wiring=controller.wiring,
        can_switch=Capability.SWITCHING in controller.capabilities,
        cell_cutoff_v=max(controller.cell_cutoff, limits.cell_cutoff or 0),
        current_limit_a=min(controller.current_limit, limits.current_limit or float("inf")),
        join_gap_v=controller.words[Control.JOIN_GAP] / 1000,
        switching=controller.switching,
    )


def as_battery(samples: Sequence[ClusterSample], on_ac: bool) -> Battery:
    clusters = tuple(sample.cluster for sample in samples)
    sizes = [sample.full_wh or sample.design_wh for sample in samples]
    weights = sizes if all(sizes) else [1.0] * len(sizes)
    level = sum(c.percent * w for c, w in zip(clusters, weights, strict=True)) / sum(weights)
    temperatures = [c.temperature_c for c in clusters if c.temperature_c is not None]
    return Battery(
        name=PACK_NAME,
        percent=level,
        flow=_flow(clusters, on_ac),
        energy_wh=sum(sizes) * level / 100 if all(sizes) else None,
        energy_full_wh=sum(sizes) if all(sizes) else None,
        energy_design_wh=sum(sample.design_wh for sample in samples) or None,
        power_w=sum(cluster.voltage_v * cluster.current_a for cluster in clusters),
        voltage_v=max((c.voltage_v for c in clusters if c.connected), default=None),
        temperature_c=max(temperatures, default=None),
        cycles=max(sample.cycles or 0 for sample in samples) or None,
        control=ControlKind.SWITCH,
        capabilities=_CAPABILITIES,
        clusters=clusters,
    )


def _flow(clusters: Sequence[Cluster], on_ac: bool) -> ChargeDirection:
    net_a = sum(cluster.current_a for cluster in clusters)
    idle_a = _IDLE_C * sum(cluster.capacity_ah for cluster in clusters)
    if not on_ac or net_a < -idle_a:
        return ChargeDirection.DISCHARGING
    if net_a > idle_a:
        return ChargeDirection.CHARGING
    return (
        ChargeDirection.FULL if all(cluster.full for cluster in clusters) else ChargeDirection.IDLE
    )
