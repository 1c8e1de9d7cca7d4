"""An evening and a night on a two-cluster pack. Every row and figure comes from the daemon."""

import asyncio
import time
from collections.abc import Callable

from battd.bus.client import Client
from battd.model.constants import State
from battd.model.errors import BattdError
from battd.model.status import Status, Topic
from battd.model.text import clock_time, span
from battd.scenarios.demo.fast_clock import FastClock, next_morning
from battd.scenarios.demo.screen import Screen
from battd.sim.pack.process.fake_pack import FakePack

_TOP_OFF_SPEED = 800
_POLL_S, _TIMEOUT_S = 0.04, 40
_FAILED = "the demo did not go as it should; if the machine is busy, run it again"
_BOTH = (1, 2)
_JOINED_KINDS = {"sharing", "sharing-it", "all-clusters"}  # of a reason, or of one inside it

_Rows = list[tuple[float, Status]]


def _working(status: Status) -> tuple[int, ...] | None:
    """The clusters that carry the load; None until the relays and the reason agree on them."""
    connected = tuple(cluster.number for cluster in status.clusters if cluster.connected)
    for reason in status.reasons:
        kinds = {reason.kind, reason.values.get("choice"), reason.values.get("working")}
        if connected == (_BOTH if kinds & _JOINED_KINDS else (reason.values.get("cluster"),)):
            return connected
    return None


def _working_alone(status: Status) -> tuple[int, ...] | None:
    return None if (working := _working(status)) == _BOTH else working


class PackTour:
    def __init__(self, battd: Client, clock: FastClock, screen: Screen, pack: FakePack) -> None:
        self._battd, self._clock, self._screen, self._pack = battd, clock, screen, pack

    async def play(self) -> None:
        self._screen.heading(
            "battd, on a fake pack",
            "The real daemon drives two 3-cell clusters over a serial line (a pty), on a private "
            "bus and a fast clock. Each row shows the time, each cluster's charge and the daemon's "
            "own reason. An arrow marks a cluster that is working or charging.",
        )
        await self._follow(_working)
        await self._fixed_time()
        await self._workload_driven()
        await self._capacity_driven()
        await self._night()

    def _speed(self, speed: float) -> None:
        self._pack.set_speed(speed)
        self._clock.set_speed(speed)

    async def _choose(self, policy: str) -> None:
        self._screen.command(f"battctl policy {policy}")
        await self._battd.set_policy(policy)

    async def _follow(
        self,
        key: Callable[[Status], object],
        rows: int = 1,
        until: Callable[[Status], bool] = lambda _: True,
    ) -> _Rows:
        """Prints a row whenever `key` gives a new value, until it has `rows` and `until` holds."""
        shown: _Rows = []
        last, give_up_at = None, time.monotonic() + _TIMEOUT_S
        while time.monotonic() < give_up_at:
            status = await self._battd.status()
            if (value := key(status)) not in (None, last):
                last = value
                shown.append((self._clock.now().wall, status))
                self._print_row(*shown[-1])
            if len(shown) >= rows and until(status):
                return shown
            await asyncio.sleep(_POLL_S)
        raise BattdError(_FAILED)

    def _print_row(self, wall: float, status: Status) -> None:
        gauge, on_battery = self._screen.gauge, not status.on_ac
        gauges = (
            gauge(c.percent, c.charging and c.current_a > 0, c.connected and on_battery)
            for c in status.clusters
        )
        # The arrows already show that it is on battery.
        reasons = [r for r in status.reasons if r.topic in (Topic.PROBLEM, Topic.STATE)]
        self._screen.row(wall, gauges, " ".join(r.text for r in reasons if r.kind != "on-battery"))

    async def _fixed_time(self) -> None:
        self._screen.heading("1. fixed-time", "The clusters take turns by the clock.")
        await self._choose("fixed-time")
        self._speed(300)
        await self._follow(_working_alone, rows=4)

    async def _workload_driven(self) -> None:
        self._screen.heading("2. workload-driven", "They take turns only under a heavy load.")
        self._speed(50)
        self._pack.set_load("0.1C")
        await self._choose("workload-driven")
        await self._follow(_working, until=lambda status: _working(status) == _BOTH)
        await asyncio.sleep(1.5)
        self._screen.say("The load rises from 1 A to 6 A.", "italic")
        self._pack.set_load("6A")
        await self._follow(_working_alone, rows=2)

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
            return _working(status) == _BOTH

        await self._follow(_working, until=joined)

    async def _night(self) -> None:
        self._speed(1)
        self._pack.plug()
        self._screen.heading("4. A night on the charger", "Hold at 80%, and be full by morning.")
        due = next_morning(self._clock.now().wall)
        self._screen.command("battctl limit 80")
        await self._battd.set_settings({"charge.limit": 80, "charge.mode": "limit"})
        self._screen.command("battctl full --by 7:30")
        await self._battd.top_off(due)

        def is_morning(status: Status) -> bool:
            now, start = self._clock.now().wall, status.top_off_start or 0
            idle = status.state == State.HOLDING and now < start - 1800
            # Nothing happens during the hold, while a charge must be stopped on time.
            self._speed(4000 if idle else _TOP_OFF_SPEED)
            return now >= due

        def progress(status: Status) -> object:
            now = self._clock.now().wall
            step = now // 10800 if status.state == State.HOLDING else (status.percent or 0) // 30
            return (status.state, step, now >= due) if status.on_ac else None

        rows = await self._follow(progress, until=is_morning)
        self._speed(1)
        self._conclude(rows, due)

    def _conclude(self, rows: _Rows, due: float) -> None:
        began = {status.state: when for when, status in reversed(rows)}
        if not {State.HOLDING, State.TOPPING_OFF, State.FULL} <= began.keys():
            raise BattdError(_FAILED)
        counts = self._pack.state()
        held_s, full_at = began[State.TOPPING_OFF] - began[State.HOLDING], began[State.FULL]
        early_s = max(due - full_at // 60 * 60, 0)
        self._screen.heading(
            "Done",
            f"The pack was held at 80% for {span(held_s)} and was full at "
            f"{clock_time(full_at, full_at, None)}, {span(early_s)} before the deadline. "
            f"There were {counts['switches']} switches and {counts['blackouts']} losses of power.",
        )
