"""CPU and disk load, from psutil."""

import time
from dataclasses import dataclass

from battd.model.snapshot import Workload

_SHORTEST_SPAN_S = 0.5  # the kernel counts in ticks of 10 ms
_LONGEST_SPAN_S = 30  # an older sample says nothing about now


@dataclass(frozen=True, slots=True)
class _Counters:
    at: float
    cpu_total_s: float
    cpu_idle_s: float
    disk_busy_ms: dict[str, int]


def _count() -> _Counters:
    import psutil  # most machines never run a policy that needs it

    cpu = psutil.cpu_times()
    try:
        disks = psutil.disk_io_counters(perdisk=True, nowrap=False) or {}
    except (OSError, NotImplementedError, ValueError):  # a container may hide the disks
        disks = {}
    return _Counters(
        at=time.monotonic(),
        cpu_total_s=sum(cpu) - cpu.guest - cpu.guest_nice,  # these are counted in user time too
        cpu_idle_s=cpu.idle + cpu.iowait + cpu.steal,
        disk_busy_ms={name: getattr(disk, "busy_time", 0) for name, disk in disks.items()},
    )


class WorkloadSampler:
    def __init__(self) -> None:
        self._last: _Counters | None = None

    def __call__(self) -> Workload | None:
        """The load since the sample before; None if there is no fair span to judge."""
        last = self._last
        if last and time.monotonic() - last.at < _SHORTEST_SPAN_S:
            return None
        self._last = now = _count()
        if not last or now.at - last.at > _LONGEST_SPAN_S or now.cpu_total_s <= last.cpu_total_s:
            return None
        idle = (now.cpu_idle_s - last.cpu_idle_s) / (now.cpu_total_s - last.cpu_total_s)
        busy_ms = (ms - last.disk_busy_ms.get(name, ms) for name, ms in now.disk_busy_ms.items())
        disk = max(busy_ms, default=0) / 1000 / (now.at - last.at)
        return Workload(cpu=_percent(1 - idle), disk=_percent(disk))


def _percent(share: float) -> float:
    return 100 * min(max(share, 0), 1)
