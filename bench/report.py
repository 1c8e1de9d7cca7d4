"""The report's time and size, beside merely fetching its rows from the real daemon."""

import asyncio
import time
from collections.abc import Callable

from battd.client import Client
from testbed.histories import write_years
from testbed.processes import open_rig

_HISTORIES = {"30 days": 30, "5 years": 1826}


def _best_seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return min(times)


def _line(name: str, days: int) -> str:
    with open_rig() as rig:
        write_years(rig.state_dir, time.time(), days)
        rig.add_laptop()
        rig.start()

        async def count_rows() -> int:
            async with Client(rig.address) as battd:
                return len(await battd.history())

        path = rig.folder / "report.html"
        fetch_s = _best_seconds(lambda: asyncio.run(count_rows()))
        report_s = _best_seconds(lambda: rig.battctl("report", path))
        rows, size = asyncio.run(count_rows()), path.stat().st_size
    return (
        f"| {name} | {round(rows, -3):,} | {size / 1000:.0f} kB | {report_s:.1f} s "
        f"| {report_s / fetch_s:.1f}× |"
    )


def figures() -> str:
    header = "| History | Rows | Page | `battctl report` | Against fetching the rows alone |"
    lines = (_line(name, days) for name, days in _HISTORIES.items())
    return "\n".join([header, "|---|--:|--:|--:|--:|", *lines])


if __name__ == "__main__":
    print(figures())
