"""What battd tells systemd: readiness, the watchdog and the journal. Standard library only."""

import contextlib
import os
import socket


class SystemdNotifier:
    """Does nothing without an address, which is how it is outside systemd."""

    def __init__(self, address: str = "", watchdog_s: float = 0) -> None:
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        self.longest_silence_s = watchdog_s / 2 or float("inf")

    @classmethod
    def from_environment(cls) -> "SystemdNotifier":
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        watchdog_s = int(microseconds) / 1e6 if microseconds.isdecimal() else 0
        return cls(os.environ.get("NOTIFY_SOCKET", ""), watchdog_s)

    def send(self, *assignments: str) -> None:
        if not self._address:
            return
        kind = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, kind) as sender:
            sender.sendto("\n".join(assignments).encode(), self._address)


PRIORITIES = {"critical": 2, "error": 3, "warning": 4, "info": 6, "debug": 7}


def stderr_is_the_journal() -> bool:
    """The variable is inherited by children whose output goes elsewhere, hence the comparison."""
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
