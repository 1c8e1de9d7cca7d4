"""The one small file that `battd --restore` reads. Standard library only."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from battd.system.state_dir import write_json

FILE_NAME = "restore.json"
_FORMAT = 1
_LARGEST_BYTES = 65536


@dataclass(frozen=True, slots=True)
class RestoreState:
    """The defaults mean ordinary charging."""

    engaged: bool = True  # false: battd has never set a limit, so there is none to put right
    stop_at: int = 100  # the user's own levels
    start_below: int = 95
    battery_limits: dict[str, int] = field(default_factory=dict)  # by lower-case name
    raised_to: int = 100  # an override, which stands in for them until a Unix time
    raised_until: float = 0
    open_until: float = 0  # a stated deadline is pending until this Unix time
    last_deadline_id: int = 0  # so that ids stay unique even if the database is lost
    mode_level: int = 0  # what the firmware's on/off mode holds, if the user has said
    pack: dict[str, Any] = field(default_factory=dict)  # device and line settings

    def levels(self, battery: str, now: float) -> tuple[int, int]:
        """Where to stop and start, with no daemon left to open the limit in time."""
        if now < self.open_until:
            return 100, 99
        stop_at = self.battery_limits.get(battery.lower(), self.stop_at)
        if now < self.raised_until:
            stop_at = max(stop_at, self.raised_to)
        return stop_at, self.start_below if stop_at == self.stop_at else stop_at - 5


def read_restore_state(state_dir: Path) -> RestoreState | None:
    """None if there is no file. A damaged one reads as ordinary charging."""
    try:
        with (state_dir / FILE_NAME).open("rb") as file:
            values = json.loads(file.read(_LARGEST_BYTES))
        note = RestoreState(**{key: values[key] for key in RestoreState.__slots__ if key in values})
        return note if _is_sound(note) else RestoreState()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, TypeError, AttributeError, RecursionError):
        return RestoreState()


def _is_sound(note: RestoreState) -> bool:
    limits = (note.stop_at, note.raised_to, *note.battery_limits.values())
    return (
        all(
            type(n) is int
            for n in (*limits, note.start_below, note.last_deadline_id, note.mode_level)
        )
        and all(20 <= limit <= 100 for limit in limits)
        and 0 <= note.start_below < note.stop_at
        and min(note.open_until, note.raised_until) >= 0
        and 0 <= note.last_deadline_id < 2**32
        and isinstance(note.pack, dict)
    )


def write_restore_state(state_dir: Path, note: RestoreState) -> None:
    write_json(state_dir / FILE_NAME, {"format": _FORMAT, **asdict(note)})
