"""An evening and a night on a two-cluster pack. Every row and figure comes from the daemon."""

import asyncio

from battd.model.constants import State
from battd.model.errors import BattdError
from battd.model.status import Status
from battd.model.text import clock_time, span
from battd.scenarios.demo.context import DemoContext
from battd.scenarios.demo.fast_clock import next_morning
from battd.sim.pack.process.fake_pack import FakePack

_TOP_OFF_SPEED = 800


def _workers(status: Status) -> tuple[int, ...] | None:
    """Who carries the load; None while the relays and the reason are catching up."""
    connected = tuple(cluster.number for cluster in status.clusters if cluster.connected)
    reason = status.reason.lower()
    named = f"cluster {connected[0]} " if len(connected) == 1 else "all clusters"
    return connected if named in reason else None


class PackTour:
    def __init__(self, stage: DemoContext, pack: FakePack) -> None:
        self._stage, self._pack = stage, pack
        self._battd, self._screen = stage.battd, stage.screen

    async def play(self) -> None:
        self._screen.heading(
            "battd, on a fake pack",
            "The real daemon drives two 3-cell clusters over a serial line (a pty), on a private "
            "bus and a fast clock. Each row shows the time, each cluster's charge and the daemon's "
            "own reason. An arrow marks a cluster that is working or charging.",
        )
        await self._stage.follow(lambda status: True, _workers)
        await self._fixed_time()
        await self._workload_driven()
        await self._capacity_driven()
        await self._night()

    def _speed(self, speed: float) -> None:
        self._pack.set_speed(speed)
        self._stage.clock.set_speed(speed)

    async def _choose(self, policy: str) -> None:
        self._screen.command(f"battctl policy {policy}")
        await self._battd.set_policy(policy)

    async def _turns(self, count: int) -> None:
        """Follows the pack until a lone cluster has taken over so many times."""
        seen: list[tuple[int, ...]] = []

        def enough(status: Status) -> bool:
            workers = _workers(status)
            if workers and len(workers) == 1 and workers not in seen[-1:]:
                seen.append(workers)
            return len(seen) >= count

        await self._stage.follow(enough, _workers)

    async def _fixed_time(self) -> None:
        self._screen.heading("1. fixed-time", "The clusters take turns by the clock.")
        await self._choose("fixed-time")
        self._speed(300)
        await self._turns(4)

    async def _workload_driven(self) -> None:
        self._screen.heading(
            "2. workload-driven", "Joined under a light load; in turns under a heavy one."
        )
        self._speed(50)
        self._pack.set_load("0.1C")
        await self._choose("workload-driven")
        await self._stage.follow(lambda status: _workers(status) == (1, 2), _workers)
        await asyncio.sleep(1.5)
        self._screen.say("The load rises from 1 A to 6 A.", "italic")
        self._pack.set_load("6A")
        await self._stage.follow(lambda status: len(_workers(status) or ()) == 1, _lone_worker)
        first = _workers(await self._battd.status())
        await self._stage.follow(lambda status: True, lambda status: _other(status, first))

    async def _capacity_driven(self) -> None:
        self._screen.heading(
            "3. capacity-driven",
            "A cluster works until it is low, and again once it has recovered. "
            "When neither can go on alone, the guard joins them.",
        )
        await self._choose("capacity-driven")
        self._speed(350)

        def joined(status: Status) -> bool:
            if (status.percent or 0) < 12:  # the last turns are short
                self._speed(40)
            return _workers(status) == (1, 2)

        await self._stage.follow(joined, _workers)

    async def _night(self) -> None:
        stage = self._stage
        self._speed(1)
        self._pack.plug()
        self._screen.heading(
            "4. A night on the charger", "Hold at 80%, and be full for the morning."
        )
        due = next_morning(stage.now)
        self._screen.command("battctl limit 80")
        await self._battd.set_settings({"charge.limit": 80, "charge.mode": "limit"})
        self._screen.command("battctl full --by 7:30")
        await self._battd.top_off(due)

        def is_morning(status: Status) -> bool:
            start = status.top_off_start or 0
            idle = status.state == State.HOLDING and stage.now < start - 1800
            # Nothing happens during the hold, while a charge must be stopped on time.
            self._speed(4000 if idle else _TOP_OFF_SPEED)
            return stage.now >= due

        def news(status: Status) -> object:
            holding = status.state == State.HOLDING
            progress = stage.now // 10800 if holding else (status.percent or 0) // 30
            return (status.state, progress, stage.now >= due) if status.on_ac else None

        rows = await stage.follow(is_morning, news)
        self._speed(1)
        self._conclude(rows, due)

    def _conclude(self, rows: list[tuple[float, Status]], due: float) -> None:
        began = {status.state: when for when, status in reversed(rows)}
        if not {State.HOLDING, State.TOPPING_OFF, State.FULL} <= began.keys():
            raise BattdError(
                "the night did not go as it should; if the machine is busy, run it again"
            )
        truth = self._pack.state()
        held_s, full_at = began[State.TOPPING_OFF] - began[State.HOLDING], began[State.FULL]
        self._screen.heading(
            "Done",
            f"The pack was held at 80% for {span(held_s)} and was full at "
            f"{clock_time(full_at, full_at, None)}, "
            f"{span(max(due - full_at // 60 * 60, 0))} before the "
            f"deadline. The fake pack counted {truth['switches']} switches and "
            f"{truth['blackouts']} losses of power.",
        )


def _lone_worker(status: Status) -> tuple[int, ...] | None:
    workers = _workers(status)
    return workers if workers and len(workers) == 1 else None


def _other(status: Status, first: tuple[int, ...] | None) -> tuple[int, ...] | None:
    worker = _lone_worker(status)
    return None if worker == first else worker
