"""A guest under QEMU, with no network. Nothing that it writes to its disks is kept."""

import base64
import contextlib
import itertools
import json
import os
import shlex
import socket
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

from testbed.processes import wait_for
from tests.vm.image import system_disk

BATTERY = "/sys/class/power_supply/BAT0"
CHECKOUT = "/home/owner/battd"
_BOOT_S = {"kvm": 60, "tcg": 900}
_COMMAND_S = 1800


class _Line:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        wait_for(lambda: self.socket.connect_ex(str(path)) == 0)
        self._received = b""

    def read(self, timeout_s):
        self.socket.settimeout(timeout_s)
        while b"\n" not in self._received:
            if not (more := self.socket.recv(65536)):
                raise ConnectionError("QEMU has ended")
            self._received += more
        line, _, self._received = self._received.partition(b"\n")
        return line.decode(errors="replace").strip("\r\0")

    def write(self, line):
        self.socket.sendall(f"{line}\n".encode())


class Guest:
    def __init__(self, suite, accelerator, agent, monitor):
        self.suite, self._agent, self._monitor = suite, agent, monitor
        self._boot_s = _BOOT_S[accelerator]
        self.slowness = 1 if accelerator == "kvm" else 6
        self._ids, self._events = itertools.count(), []
        self.qemu("qmp_capabilities")
        self.wait_for_boot()

    def wait_for_boot(self):
        while not self._agent.read(self._boot_s).endswith("ready"):
            pass
        self.attempt("systemctl is-system-running --wait")

    def qemu(self, command, **arguments):
        self._monitor.write(json.dumps({"execute": command, "arguments": arguments}))
        while not {"return", "error"} & (reply := self._hear(60)).keys():
            pass
        assert "error" not in reply, reply
        return reply["return"]

    def _hear(self, timeout_s):
        message = json.loads(self._monitor.read(timeout_s))
        if "event" in message:
            self._events.append(message["event"])
        return message

    def wait_for_event(self, name, timeout_s=90):
        """QEMU's own word for what the machine did, such as SUSPEND."""
        while name not in self._events:
            self._hear(timeout_s * self.slowness)
        del self._events[: self._events.index(name) + 1]

    def forget_events(self):
        self.qemu("query-status")
        self._events.clear()

    def attempt(self, script, user="root"):
        """Runs it under `bash -e`. An ordinary user is in no login session."""
        if user != "root":
            script = f"cd /; runuser -u {user} -- bash -ec {shlex.quote(script)}"
        number = str(next(self._ids))
        self._agent.write(f"{number} {base64.b64encode(script.encode()).decode()}")
        while (reply := self._agent.read(_COMMAND_S).split(" "))[0] != number:
            pass
        output, errors = (base64.b64decode(text).decode(errors="replace") for text in reply[2:])
        return subprocess.CompletedProcess(script, int(reply[1]), output, errors)

    def run(self, script, user="root"):
        __tracebackhide__ = True
        done = self.attempt(script, user)
        assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
        return done.stdout.strip()

    def wait_for(self, condition, timeout_s=45):
        __tracebackhide__ = True
        return wait_for(condition, timeout_s * self.slowness)

    def make(self, words, checkout=CHECKOUT):
        return self.attempt(f"cd {checkout}; umask 077; sudo make {words}", "owner")

    def succeed_at(self, words, checkout=CHECKOUT):
        __tracebackhide__ = True
        done = self.make(words, checkout)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def at_the_console(self, script, user="visitor"):
        """In a login session that logind calls active."""
        login = "-p PAMName=login -p TTYPath=/dev/tty1 -E XDG_SEAT=seat0 -E XDG_VTNR=1"
        self.run("systemctl stop getty@tty1; loginctl terminate-seat seat0")
        command = f"systemd-run -qPG --wait --uid={user} {login} bash -ec {shlex.quote(script)}"
        return self.attempt(command)

    def reset(self):
        """Stops battd, and takes away all that a test may have left."""
        self.attempt("systemctl stop battd; systemctl reset-failed battd")
        self.run("rm -rf /var/lib/battd /etc/battd /{etc,run}/systemd/system/battd.service.d")
        self.run("systemctl daemon-reload")
        self.new_battery()
        self.mark_journal()

    def override(self, settings):
        folder = "/run/systemd/system/battd.service.d"
        self.run(f"mkdir -p {folder}; echo '[Service]\n{settings}' >{folder}/test.conf")
        self.run("systemctl daemon-reload")

    def suspend(self):
        self.forget_events()
        # A moment later, so that the reply gets out first.
        self.run("systemd-run -q --on-active=1 --timer-property=AccuracySec=1ms systemctl suspend")
        self.wait_for_event("SUSPEND")

    def wake(self):
        self.qemu("system_wakeup")
        self.wait_for_event("WAKEUP")
        time.sleep(3 * self.slowness)  # what is sent before the serial port resumes is lost

    def configure(self, text):
        self.run(f"mkdir -p /etc/battd; echo {shlex.quote(text)} >/etc/battd/battd.toml")

    def now(self):
        return int(self.run("date +%s"))

    def status(self):
        return json.loads(self.run("battctl status --json"))

    def unit(self, name):
        return self.run(f"systemctl show battd --value --property={name}")

    def thresholds(self):
        files = f"{BATTERY}/charge_control_{{start,end}}_threshold"
        return tuple(map(int, self.run(f"cat {files}").split()))

    def behaviour(self):
        words = self.run(f"cat {BATTERY}/charge_behaviour").split()
        return next((word for word in words if "[" in word), words[0]).strip("[]")

    def set_battery(self, **values):
        for name, value in values.items():
            self.run(f"echo {value} >/sys/module/test_battery/parameters/{name}")

    def new_battery(self, parameters=""):
        self.run(f"rmmod test_battery; modprobe test_battery {parameters}")

    def mark_journal(self):
        self.run("rm -f /var/tmp/mark; journalctl --sync")  # or it would read on from the old one
        self.run("journalctl --lines=1 --cursor-file=/var/tmp/mark")

    def journal(self, options=""):
        """What battd, and systemd of it, have said since the mark."""
        since = '--after-cursor="$(cat /var/tmp/mark)"'
        return self.run(f"journalctl --sync; journalctl -q -u battd -o cat {since} {options}")


@contextlib.contextmanager
def _started(suite, payload, accelerator):
    disk = system_disk(suite)
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="battd-guest-")))
        process = subprocess.Popen(
            [
                *("qemu-system-x86_64", "-accel", accelerator, "-cpu", "max", "-m", "1536"),
                *("-nic", "none", "-display", "none", "-snapshot", "-device", "qemu-xhci"),
                *("-kernel", disk / "vmlinuz", "-initrd", disk / "initrd.img"),
                *("-drive", f"file={disk}/root.img,format=raw,if=virtio"),
                *("-drive", f"file={payload},format=raw,if=virtio"),
                "-append",
                "root=/dev/vda rw console=ttyS0 quiet mem_sleep_default=deep battd-test-guest",
                *("-serial", f"file:{folder}/console"),
                *("-serial", f"unix:{folder}/agent,server=on,wait=off"),
                *("-qmp", f"unix:{folder}/monitor,server=on,wait=off"),
            ],
            stdin=subprocess.DEVNULL,
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        agent, monitor = _Line(folder / "agent"), _Line(folder / "monitor")
        stack.callback(agent.socket.close)
        stack.callback(monitor.socket.close)
        stack.callback(lambda: print((folder / "console").read_text(errors="replace")[-3000:]))
        yield Guest(suite, accelerator, agent, monitor)


def _has_kvm():
    probe = "qemu-system-x86_64 -accel kvm -machine none -display none -monitor stdio"
    return subprocess.run(probe.split(), input=b"quit\n", capture_output=True).returncode == 0


@contextlib.contextmanager
def booted(suite, payload):
    """By KVM where that works. ACCEL=tcg asks for emulation."""
    with contextlib.ExitStack() as stack:
        guest = None
        if os.environ.get("ACCEL") != "tcg" and _has_kvm():
            try:
                guest = stack.enter_context(_started(suite, payload, "kvm"))
            except OSError as error:
                warnings.warn(f"no boot under KVM ({error}), so it is emulated", stacklevel=1)
        guest = guest or stack.enter_context(_started(suite, payload, "tcg"))
        guest.run("sh /payload/guest/set-up")
        yield guest
