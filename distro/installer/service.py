"""Controls battd.service, through systemctl and busctl."""

import contextlib
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from battd.model.errors import BattdError, StorageFailed
from battd.system.paths import UNIT
from battd.system.state_dir import claimed
from distro.installer.shell import run, succeeds
from distro.installer.system_files import BUS_NAME

_MUST_LAST_S = 3
_STOPS = 3
BROKER = ("org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus")
_DAEMON = (BUS_NAME, "/org/battd/Battd1", BUS_NAME)


@dataclass(frozen=True, slots=True)
class UnitState:
    exists: bool = False
    wanted: bool = False  # it runs or is enabled, and is not masked
    running: bool = False
    program: Path | None = None
    unit_file: Path | None = None


def _show(*names: str) -> dict[str, str]:
    lines = run("systemctl", "show", f"--property={','.join(names)}", UNIT).splitlines()
    return dict.fromkeys(names, "") | dict(line.partition("=")[::2] for line in lines)


class Service:
    def systemd_version(self) -> int | None:
        match = re.match(r"systemd (\d+)", run("systemctl", "--version"))
        return int(match[1]) if match else None

    def unit_state(self) -> UnitState:
        unit = _show("LoadState", "ActiveState", "UnitFileState", "ExecStart", "FragmentPath")
        running = unit["ActiveState"] in ("active", "activating", "reloading")
        program = re.search(r"path=(\S+)", unit["ExecStart"])
        return UnitState(
            exists=unit["LoadState"] != "not-found",
            wanted=unit["LoadState"] != "masked"
            and (running or unit["UnitFileState"].startswith("enabled")),
            running=running,
            program=Path(program[1]) if program else None,
            unit_file=Path(unit["FragmentPath"]) if unit["FragmentPath"] else None,
        )

    def reload(self) -> None:
        run("systemctl", "daemon-reload")
        run("busctl", "call", *BROKER, "ReloadConfig")

    def enable(self) -> None:
        run("systemctl", "enable", "--quiet", UNIT)

    def disable(self) -> None:
        succeeds("systemctl", "disable", "--quiet", UNIT)

    def stop(self) -> None:
        """Ignores failure, since there may be no unit. `halted` checks that the daemon is gone."""
        succeeds("systemctl", "stop", UNIT)
        succeeds("systemctl", "reset-failed", UNIT)

    def start(self) -> None:
        """Returns once the daemon has run for a few seconds, and has answered on the bus."""
        began = time.time()
        try:
            run("systemctl", "restart", UNIT)
            process = _show("MainPID", "ActiveState")
            time.sleep(_MUST_LAST_S)
            run("busctl", "call", "--auto-start=no", *_DAEMON, "Refresh")
            if _show("MainPID", "ActiveState") != process:
                raise BattdError("it stopped again")
        except BattdError as error:
            raise BattdError(f"battd did not start ({_last_log_line(began) or error})") from None

    @contextlib.contextmanager
    def halted(self, state_dir: Path) -> Iterator[None]:
        """Stops battd and holds its state lock, since any client's call would start it again."""
        with contextlib.ExitStack() as stack:
            for stops_left in reversed(range(_STOPS)):
                self.stop()
                try:
                    stack.enter_context(claimed(state_dir))
                    break
                except StorageFailed:
                    if not stops_left:
                        raise
            yield


def _last_log_line(since: float) -> str:
    succeeds("journalctl", "--sync")
    command = ("journalctl", "--quiet", "--output=cat", f"--since=@{since:.6f}")
    with contextlib.suppress(BattdError):
        for priority in ("err", "info"):
            if said := run(*command, f"--priority={priority}", f"_SYSTEMD_UNIT={UNIT}").strip():
                return said.splitlines()[-1].strip()
    return ""
