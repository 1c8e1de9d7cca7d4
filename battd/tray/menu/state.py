"""All that the menu is built from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from battd.model.snapshot import Moment
from battd.model.status import Status
from battd.model.text import clock_time
from battd.tray.actions import Action
from battd.tray.daemon_state import DaemonState
from battd.tray.state_file import TrayState


class MenuControls(Protocol):
    """Each returns at once, and shows its own failure."""

    def ask(self, action: Action) -> None: ...
    def full_by(self, minute: int, days: Sequence[int]) -> None: ...
    def suspend_limit(self, days: int) -> None: ...
    def set_muted(self, kind: str, muted: bool) -> None: ...
    def open_report(self) -> None: ...
    def quit(self) -> None: ...


@dataclass(frozen=True, slots=True)
class MenuState:
    daemon: DaemonState
    status: Status
    saved: TrayState
    now: Moment
    controls: MenuControls

    def asks(self, action: Action) -> Callable[[], None]:
        return lambda: self.controls.ask(action)

    def time(self, when: float) -> str:
        return clock_time(when, self.now.wall, self.now.zone)
