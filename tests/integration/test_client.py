"""battd.client, as another program would use it."""

import asyncio
import contextlib
import os
import time
from datetime import UTC, datetime

import pytest

from battd import client
from battd.client import Client, Deadline
from testbed.processes import PATIENCE_S, wait_for

SOON = int(time.time()) + 86400


async def test_settings_and_status(laptop):
    async with Client(laptop.address) as battd:
        await battd.set_limit(60)
        await battd.set_mode("limit")
        await battd.set_policy("auto")
        await battd.set_settings({"charge.start": 50})
        status = await battd.status()
        assert (status.state, status.percent, status.on_ac) == ("holding", 60, True)
        assert (status.batteries[0].start_below, status.batteries[0].voltage_v) == (50, None)
        await battd.reset_settings(["charge.start"])
        own = {s.key: s.value for s in await battd.settings() if s.source == "user"}
        assert own == {"charge.limit": "60%", "charge.mode": "limit", "discharge.policy": "auto"}
        await battd.reset_settings()
        assert (await battd.status()).mode == "full"


async def test_a_route_planner_adds_moves_and_removes_its_deadline(laptop):
    async with Client(laptop.address) as battd:
        trip = await battd.add_deadline(datetime.fromtimestamp(SOON, UTC), 90, "to the coast")
        await battd.move_deadline(trip, SOON + 600.5)
        await battd.top_off()
        assert await battd.cancel_top_off() == 1
        assert await battd.deadlines() == [
            Deadline(trip, SOON + 600, 90, "to the coast", os.geteuid())
        ]
        await battd.remove_deadline(trip)
        with pytest.raises(client.NoSuchDeadline):
            await battd.remove_deadline(trip)


async def test_a_transient_deadline_lasts_as_long_as_its_client(laptop):
    async with Client(laptop.address) as battd:
        ids = [await battd.add_deadline(SOON, transient=True) for _ in range(2)]
        assert laptop.bus.deadline_ids() == ids
    wait_for(lambda: laptop.bus.deadline_ids() == [])


async def test_a_transient_deadline_does_not_outlive_the_daemon(laptop):
    async with Client(laptop.address) as battd:
        await battd.add_deadline(SOON, transient=True)
        laptop.daemon.kill()
        laptop.start()
        assert await battd.deadlines() == []


async def test_calls_at_the_same_time_are_all_kept(laptop):
    async with Client(laptop.address) as battd:
        replies = await asyncio.gather(
            *(battd.add_deadline(SOON + number) for number in range(70)), return_exceptions=True
        )
    ids = [reply for reply in replies if not isinstance(reply, client.TooManyDeadlines)]
    assert sorted(ids) == sorted(laptop.bus.deadline_ids()) == list(range(1, 65))


async def test_mistakes_raise_named_errors_and_leave_the_client_usable(shared_laptop):
    async with Client(shared_laptop.address) as battd:
        for call, error in [
            (battd.set_limit(10), client.InvalidValue),
            (battd.set_limit(-1), client.InvalidValue),
            (battd.set_limit(79.5), client.InvalidValue),
            (battd.set_mode("a\0b"), client.InvalidValue),
            (battd.set_mode(None), client.InvalidValue),
            (battd.set_mode("longest"), client.InvalidValue),
            (battd.set_settings({"colour": "red"}), client.UnknownSetting),
            (battd.add_deadline(float("nan")), client.InvalidValue),
            (battd.add_deadline("7:30"), client.InvalidValue),
            (battd.add_deadline(float("inf")), client.DeadlineTooFar),
            (battd.add_deadline(SOON, reason="x" * 2**20), client.ReasonTooLong),
            (battd.move_deadline(1, SOON, percent=0), client.InvalidValue),
            (battd.top_off(by=0), client.DeadlineInPast),
        ]:
            with pytest.raises(error):
                await call
        assert (await battd.status()).limit == 80


async def test_watch_follows_changes_and_the_daemons_coming_and_going(rig):
    rig.add_laptop()
    async with Client(rig.address) as battd, contextlib.aclosing(battd.watch()) as statuses:

        async def until(limit):
            async with asyncio.timeout(PATIENCE_S):
                while ((status := await anext(statuses)) and status.limit) != limit:
                    pass

        assert await anext(statuses) is None
        with pytest.raises(client.NotRunning):
            await battd.status()
        rig.start()
        await until(80)
        rig.bus.call("SetChargeLimit", "u", 70)
        await until(70)
        rig.daemon.kill()
        await until(None)
        rig.stop_bus()
        with pytest.raises(client.Unavailable):
            await until(70)


async def test_no_bus():
    with pytest.raises(client.Unavailable, match="cannot reach the system bus"):
        await Client().__aenter__()
