"""One lithium-ion cell. Current is positive when it discharges.

The voltage follows the charge at the particles' surface, which runs ahead of the bulk under load
and recovers at rest, less a slow polarisation, an ohmic drop and a Butler-Volmer overpotential.
Both lags are integrated exactly, so a step of any length is stable.
"""

import math
from dataclasses import dataclass

from battd.sim.ocv import open_circuit

_ZERO_CELSIUS_K = 273.15
_REFERENCE_K = 298.15


@dataclass(frozen=True, slots=True)
class CellParameters:
    nominal_ah: float
    charge_ah: float  # between the two ends of the open-circuit table
    depletion_per_a: float  # how far the surface settles below the bulk state of charge
    diffusion_s: float
    polarisation_ohm: float
    polarisation_s: float
    series_ohm: float
    overpotential_v: float
    exchange_a: float
    exchange_margin: float  # keeps the exchange current above zero when full or empty
    activation_k: float


# Least squares on PyBaMM's discharges (0.2C to 2C, and pulses) and charges (10 °C and 25 °C).
LG_M50 = CellParameters(
    nominal_ah=5.0,
    charge_ah=5.166,
    depletion_per_a=0.004911,
    diffusion_s=13.62,
    polarisation_ohm=0.01872,
    polarisation_s=179.9,
    series_ohm=0.01765,
    overpotential_v=0.01649,
    exchange_a=1.63,
    exchange_margin=0.01019,
    activation_k=10760.0,
)


class Cell:
    """A cell of another capacity is the reference cell with more or less electrode area."""

    def __init__(
        self,
        soc: float = 1.0,
        capacity_ah: float = LG_M50.nominal_ah,
        extra_ohm: float = 0.0,
        temperature_c: float = 25.0,
        parameters: CellParameters = LG_M50,
    ) -> None:
        size = capacity_ah / parameters.nominal_ah
        self.soc = soc
        self.charge_ah = parameters.charge_ah * size
        self.series_ohm = parameters.series_ohm / size + extra_ohm
        self._parameters = parameters
        self._size = size
        self._depletion_per_a = parameters.depletion_per_a / size
        self._polarisation_ohm = parameters.polarisation_ohm / size
        self._depletion = 0.0
        self._polarisation_v = 0.0
        self.unloaded_v = open_circuit(soc)[0]  # what it would read the moment the current stopped
        self.voltage_v = self.unloaded_v
        self.set_temperature(temperature_c)

    def set_temperature(self, celsius: float) -> None:
        kelvin = celsius + _ZERO_CELSIUS_K
        arrhenius = math.exp(self._parameters.activation_k * (1 / _REFERENCE_K - 1 / kelvin))
        self._exchange_scale_a = self._parameters.exchange_a * self._size * arrhenius
        self._overpotential_v = self._parameters.overpotential_v * kelvin / _REFERENCE_K
        self._update_exchange_current()

    def predict(self, current_a: float, seconds: float) -> tuple[float, float]:
        """The voltage after such a step, and the volts that one more ampere would cost."""
        drained_per_a = seconds / (3600 * self.charge_ah)
        diffused = -math.expm1(-seconds / self._parameters.diffusion_s)
        polarised = -math.expm1(-seconds / self._parameters.polarisation_s)
        surface_per_a = drained_per_a + diffused * self._depletion_per_a
        surface = self.soc - self._depletion * (1 - diffused) - surface_per_a * current_a
        open_v, slope = open_circuit(surface)
        linear_ohm = self.series_ohm + polarised * self._polarisation_ohm
        voltage = (
            open_v
            - self._polarisation_v * (1 - polarised)
            - linear_ohm * current_a
            - self._overpotential_v * math.asinh(current_a / self._exchange_a)
        )
        kinetic_ohm = self._overpotential_v / math.hypot(current_a, self._exchange_a)
        return voltage, linear_ohm + kinetic_ohm + slope * surface_per_a

    def step(self, current_a: float, seconds: float) -> float:
        """Carry a steady current, and return the voltage at the end."""
        diffused = -math.expm1(-seconds / self._parameters.diffusion_s)
        polarised = -math.expm1(-seconds / self._parameters.polarisation_s)
        self.soc -= current_a * seconds / (3600 * self.charge_ah)
        self._depletion += diffused * (self._depletion_per_a * current_a - self._depletion)
        self._polarisation_v += polarised * (
            self._polarisation_ohm * current_a - self._polarisation_v
        )
        self.unloaded_v = open_circuit(self.soc - self._depletion)[0] - self._polarisation_v
        self.voltage_v = (
            self.unloaded_v
            - self.series_ohm * current_a
            - self._overpotential_v * math.asinh(current_a / self._exchange_a)
        )
        self._update_exchange_current()  # last, so that a step ends where predict() said
        return self.voltage_v

    def _update_exchange_current(self) -> None:
        surface = self.soc - self._depletion
        surface = 0.0 if surface < 0 else 1.0 if surface > 1 else surface
        margin = self._parameters.exchange_margin
        self._exchange_a = self._exchange_scale_a * math.sqrt(
            (surface + margin) * (1 - surface + margin)
        )
