"""The kernel's standard charge thresholds."""

from dataclasses import dataclass
from pathlib import Path

from battd.hardware.laptop import attributes

_END_FILES = ("charge_control_end_threshold", "charge_stop_threshold")
_START_FILES = ("charge_control_start_threshold", "charge_start_threshold")


@dataclass(frozen=True, slots=True)
class Levels:
    stop_at: int | None
    start_below: int | None


@dataclass(frozen=True, slots=True)
class Thresholds:
    end: Path
    start: Path | None

    @classmethod
    def of(cls, battery: Path) -> "Thresholds | None":
        end = _first_present(battery, _END_FILES)
        return cls(end, _first_present(battery, _START_FILES)) if end else None

    def read(self) -> Levels:
        return Levels(_level(self.end, lowest=1), _level(self.start, 0) if self.start else None)

    def write(self, stop_at: int, start_below: int) -> None:
        """Writes what differs, since some firmware stores each write in flash."""
        # Drivers refuse, or silently alter, a start above the end.
        rising = stop_at >= (self.read().stop_at or 0)
        steps = [(self.end, stop_at), (self.start, start_below)]
        failure = None
        for path, level in steps if rising else reversed(steps):
            if path is None or attributes.read_int(path) == level:
                continue
            try:
                attributes.write(path, level)
            except OSError as error:  # the other file may still do most of the job
                failure = failure if path == self.start and failure else error
        # Where both files are one register (MSI), writing the start has moved the end.
        if rising and not failure and (self.read().stop_at or stop_at) != stop_at:
            attributes.write(self.end, stop_at)
        if failure:
            raise failure


def _first_present(folder: Path, names: tuple[str, ...]) -> Path | None:
    return next((folder / name for name in names if (folder / name).exists()), None)


def _level(path: Path, lowest: int) -> int | None:
    level = attributes.read_int(path)
    return level if level is not None and lowest <= level <= 100 else None


def end_overrides(battery: Path) -> None:
    """An inhibit or a forced discharge lives in the firmware, and outlasts whoever set it."""
    behaviour = battery / "charge_behaviour"
    if behaviour.exists() and attributes.read_choice(behaviour) != "auto":
        attributes.write(behaviour, "auto")
