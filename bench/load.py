"""The daemon under a crowd of clients, over a year, and with a long history."""

import contextlib
import gc
import io
import json
import os
import sys
import tempfile
import time
from datetime import date
from itertools import pairwise
from pathlib import Path
from statistics import median

import structlog

from battd.sim.virtual_time import run_virtual
from bench.crowd import READERS
from bench.meter import resident_mib
from testbed import REPOSITORY
from testbed.histories import Commuter, write_years
from testbed.processes import BATTD, open_rig
from testbed.service_manager import service_manager
from testbed.virtual import ROOT

SECONDS = 30
SCENES = {
    "None": (),
    f"{READERS} that read at full speed": ("read",),
    "One that floods changes": ("flood",),
    "One that never reads": ("never-read",),
    "All at once": ("read", "flood", "never-read"),
}
_MONTH = 35  # whole weeks, so that each has the same days


def _scene(title, kinds):
    with open_rig() as rig, service_manager(rig) as manager:
        rig.env |= manager.env
        pack = rig.start_with_pack()
        pid, env = rig.daemon.process.pid, {"PYTHONPATH": str(REPOSITORY)}
        crowd = [rig.spawn(sys.executable, "-m", "bench.crowd", kind, env=env) for kind in kinds]
        manager.beats(5)
        before = resident_mib(pid)
        gaps = [b - a for a, b in pairwise(manager.beats(SECONDS))]
        growth = resident_mib(pid) - before
        assert pack.state()["lease"]
        assert [client.stop() for client in crowd] == [0] * len(crowd)
        tallies = [json.loads(client.log) for client in crowd]
    answered, refused = (
        sum(t.get(key, 0) for t in tallies) for key in ("answered", "TooManyRequests")
    )
    return f"| {title} | {answered:,} | {refused:,} | {max(gaps):.2f} s | {growth:+.1f} MiB |"


def crowd():
    with contextlib.redirect_stdout(io.StringIO()):
        rows = [_scene(title, kinds) for title, kinds in SCENES.items()]
    head = "| Clients | Answered | `TooManyRequests` | Longest gap between heartbeats | Memory |"
    return "\n".join([head, "|---|--:|--:|--:|--:|", *rows])


async def _year(folder):
    """After each month: the Python objects, the resident memory and that month's CPU time."""
    person, months = Commuter(folder, date(2027, 1, 4)), []
    async with person.rig as rig:
        await rig.handlers.set_settings(ROOT, {"charge.mode": "adaptive"})
        for _ in range(11):
            began = time.process_time()
            for _ in range(_MONTH):
                await person.evening()
                await (person.workday() if person.day.weekday() < 5 else person.day_off())
            cpu_s = time.process_time() - began
            for kept_for_tests in (rig.sleeps, rig.wakes, rig.laptop.writes):
                kept_for_tests.clear()
            gc.collect()
            months.append((sys.getallocatedblocks(), resident_mib(os.getpid()), cpu_s))
    return months


def _start_up_s(days):
    with open_rig() as rig, service_manager(rig) as manager:
        write_years(rig.state_dir, time.time(), days)
        rig.add_laptop()
        times = []
        for _ in range(7):
            began = time.monotonic()
            daemon = rig.spawn(BATTD, *rig.options, env=manager.env)
            manager.wait_until_ready()
            times.append(time.monotonic() - began)
            daemon.stop()
        return median(times)


def age():
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        first, *_, last = run_virtual(_year(Path(folder)))
        start_up = _start_up_s(180), _start_up_s(1800)
    pairs = {
        "Live Python allocations, after 35 and 385 days": (first[0], last[0], ",", ""),
        "Resident memory then, with the simulator's": (first[1], last[1], ".1f", " MiB"),
        "CPU time for the first 35 days, and the last": (first[2], last[2], ".1f", " s"),
        "Start-up, with 180 and 1,800 days of history": (*start_up, ".2f", " s"),
    }
    rows = (
        f"| {name} | {young:{form}}{unit} | {old:{form}}{unit} | {old / young:.2f} × |"
        for name, (young, old, form, unit) in pairs.items()
    )
    return "\n".join(["| | Young | Old | Ratio |", "|---|--:|--:|--:|", *rows])


if __name__ == "__main__":
    print(crowd(), age(), sep="\n\n")
