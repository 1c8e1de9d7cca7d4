"""What battd has learned about how fast each battery charges. Currents are in points a second."""

from dataclasses import dataclass

from battd.model.snapshot import Battery, Cluster, Reading

LevelSample = tuple[float, float]  # boot time, level
SURELY_CC = 75  # a charge that begins below this shows the charger's whole current
_WEAK, _WEAK_NEAR_FULL = 0.6, 0.4  # of the best recent pace


@dataclass(frozen=True, slots=True)
class ChargeRate:
    """The constant current of one charge."""

    current: float
    charger: str
    celsius: float | None
    from_level: float


@dataclass(frozen=True, slots=True)
class Taper:
    """The CV phase of one charge: the current is `termination` + k × the points still to add.

    That line belongs to the cells. The charger decides only where the charge meets it.
    """

    k: float
    termination: float
    knee: float  # where this charge met it; below that the line is a guess
    celsius: float | None


@dataclass(frozen=True, slots=True)
class ChargeInProgress:
    """An unbroken charge that is under way."""

    marks: tuple[LevelSample, ...]  # at most one for each whole percent
    epoch: float  # of the clock at its start; only 0.2.0 reads it
    slept: float  # as of the last mark
    celsius: float | None  # the coldest so far
    confirmed: bool  # the battery says that it is charging; otherwise only its level does
    rough_start: bool = True  # the first mark is not a step of the gauge


@dataclass(frozen=True, slots=True)
class ChargeProfile:
    """One battery's or cluster's recent charges, oldest first."""

    name: str
    paces: tuple[ChargeRate, ...] = ()
    tapers: tuple[Taper, ...] = ()
    charges: int = 0  # how many have taught anything
    charger: str | None = None  # the one plugged in
    this_plug: ChargeRate | None = None
    run: ChargeInProgress | None = None

    def is_weak(self, pace: ChargeRate) -> bool:
        share = _WEAK if pace.from_level <= SURELY_CC else _WEAK_NEAR_FULL
        return any(pace.current < share * other.current for other in self.paces)


@dataclass(frozen=True, slots=True)
class ChargeTimes:
    profiles: tuple[ChargeProfile, ...] = ()

    def profile(self, name: str) -> ChargeProfile:
        return next((p for p in self.profiles if p.name == name), None) or ChargeProfile(name)


def profile_name(battery: Battery, cluster: Cluster | None = None) -> str:
    """It includes the model, so that a different battery in the same bay starts afresh."""
    return f"{battery.name}/{battery.model}/{cluster.number if cluster else ''}"


def charger_name(reading: Reading) -> str:
    """Its rated power if known, since a supply's name is usually only that of the socket."""
    return f"{reading.adapter_w:.0f} W" if reading.adapter_w else "+".join(reading.adapters)
