"""Stands in for systemd's end of sd_notify."""

import contextlib
import socket
import time

from testbed.processes import PATIENCE_S


class ServiceManager:
    def __init__(self, inbox, path):
        self._inbox, self.env = inbox, {"NOTIFY_SOCKET": path}

    def hear(self):
        return self._inbox.recv(4096).decode().split("\n")

    def wait_until_ready(self):
        while "READY=1" not in self.hear():
            pass

    def beats(self, seconds):
        """When each pass ended, for that long. With a pack, each has sent a heartbeat."""
        times = [time.monotonic()]
        while times[-1] - times[0] < seconds:
            if "WATCHDOG=1" in self.hear():
                times.append(time.monotonic())
        return times


@contextlib.contextmanager
def service_manager(rig):
    path = str(rig.folder / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as inbox:
        inbox.bind(path)
        inbox.settimeout(PATIENCE_S)
        yield ServiceManager(inbox, path)
