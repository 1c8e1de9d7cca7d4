"""What a running process has used, from /proc."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Usage:
    wakeups: int  # voluntary switches, all threads
    cpu_s: float

    def __sub__(self, earlier: "Usage") -> "Usage":
        return Usage(self.wakeups - earlier.wakeups, self.cpu_s - earlier.cpu_s)


def _field(path: Path, name: str) -> int:
    (value,) = re.findall(rf"(?m)^{name}:\s*(\d+)", path.read_text())
    return int(value)


def usage(pid: int) -> Usage:
    """By the scheduler's nanoseconds, since an idle daemon uses less than a tick."""
    threads = list(Path(f"/proc/{pid}/task").iterdir())
    return Usage(
        sum(_field(thread / "status", "voluntary_ctxt_switches") for thread in threads),
        sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9,
    )


def resident_mib(pid: int) -> float:
    return _field(Path(f"/proc/{pid}/status"), "VmRSS") / 1024


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"
