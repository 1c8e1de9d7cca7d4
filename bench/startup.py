"""`battctl status` from start to finish, beside a minimal dbus-next client of the same daemon."""

import os
import platform
import resource
import subprocess
import sys
import time
from statistics import median, quantiles

from bench.meter import verdict
from testbed.processes import BATTCTL, open_rig

ROUNDS = 60
TARGET = 1.5

_MINIMAL = """
import asyncio
from dbus_next import BusType, Message
from dbus_next.aio import MessageBus

async def main():
    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    name = "org.battd.Battd1"
    reply = await bus.call(Message(
        name, "/org/battd/Battd1", "org.freedesktop.DBus.Properties", "Get",
        signature="ss", body=[name, "Reason"]))
    print(reply.body[0].value)

asyncio.run(main())
"""
_PEER = "Minimal client"
_COMMANDS = {
    _PEER: [sys.executable, "-c", _MINIMAL],
    "`battctl status`": [BATTCTL, "status"],
    "`battctl status --json`": [BATTCTL, "status", "--json"],
    "`battctl status --format waybar`": [BATTCTL, "status", "--format", "waybar"],
}


def _timed(command: list[str], env: dict[str, str], reason: str) -> tuple[float, float]:
    """Wall time and CPU time."""
    before, started = _children_cpu_s(), time.perf_counter()
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    wall_s = time.perf_counter() - started
    assert reason in done.stdout, done.stdout  # which only the daemon could have said
    return wall_s, _children_cpu_s() - before


def _children_cpu_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def _measure() -> dict[str, list[tuple[float, float]]]:
    with open_rig() as rig:
        rig.add_laptop(percent=80)
        rig.start()
        rig.battctl("limit", "80")
        rig.battctl("full", "--by", "+12h")
        reason = rig.bus.get("Reason").partition(";")[0]  # the start may move
        # Both get compiled bytecode, as after an install.
        env = rig.env | {"PYTHONPYCACHEPREFIX": str(rig.folder / "bytecode")}
        env.pop("PYTHONDONTWRITEBYTECODE", None)
        names = list(_COMMANDS)
        times = {name: [] for name in names}
        for turn in range(ROUNDS + 1):
            for name in names[turn % len(names) :] + names[: turn % len(names)]:
                times[name].append(_timed(_COMMANDS[name], env, reason))
    return {name: own[1:] for name, own in times.items()}  # the first round compiled


def figures() -> str:
    times = _measure()
    lines = [
        f"| | Wall | CPU | Wall ratio | CPU ratio | Target of {TARGET} |",
        "|---|--:|--:|--:|--:|---|",
    ]
    for name, own in times.items():
        cells = [f"{1000 * median(run[clock] for run in own):.0f} ms" for clock in (0, 1)]
        spreads = [
            quantiles(run[clock] / peer[clock] for run, peer in zip(own, times[_PEER], strict=True))
            for clock in (0, 1)
        ]
        ratios = [f"{middle:.2f} ({low:.2f}–{high:.2f})" for low, middle, high in spreads]
        ratios.append(verdict(all(middle <= TARGET for _, middle, _ in spreads)))
        lines.append(f"| {' | '.join([name, *cells, *([''] * 3 if name == _PEER else ratios)])} |")
    machine = (
        f"{ROUNDS} rounds on Python {platform.python_version()}, {os.cpu_count()} "
        f"{platform.machine()} cores, load average {os.getloadavg()[0]:.1f}."
    )
    return "\n".join([*lines, "", machine])


if __name__ == "__main__":
    print(figures())
