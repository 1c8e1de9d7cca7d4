"""What one caller may ask for. How fast the daemon stays under a crowd is in bench/load.py."""

import asyncio
import json
import sys

import pytest

from battd.bus import api
from battd.bus.server.rate_limits import MOST_UNANSWERED, CallLimits, RateLimit
from battd.bus.transport.connection import Connection, RemoteError
from battd.client import Client
from battd.model.errors import InvalidValue, TooManyRequests
from testbed import REPOSITORY
from testbed.processes import wait_for
from testbed.service_manager import service_manager


def admitted(limit, caller, now, tries):
    for count in range(tries):
        try:
            limit.admit(caller, now)
        except TooManyRequests:
            return count
    return tries


def test_a_caller_gets_a_burst_and_then_the_stated_rate():
    limit = RateLimit("one connection", 200, 5)
    assert admitted(limit, "a", 0, 999) == 200
    assert admitted(limit, "b", 0, 1) == 1
    assert admitted(limit, "a", 10, 999) == 50
    assert admitted(limit, "a", 10_000, 999) == 200


def test_callers_that_have_come_and_gone_are_forgotten():
    limit = RateLimit("one connection", 200, 5)
    for second in range(10_000):
        limit.admit(second, second)
    assert len(limit._full_at) <= 256


def test_unanswered_calls_are_limited_and_a_newcomer_always_gets_one():
    admission = CallLimits()
    leaves = [admission.enter(sender) for sender in "abcd" for _ in range(MOST_UNANSWERED)]
    with pytest.raises(TooManyRequests):
        admission.enter("a")
    leaves.append(admission.enter("e"))
    with pytest.raises(TooManyRequests):
        admission.enter("e")
    for leave in leaves:
        leave()
    assert not admission._unanswered


async def test_a_flood_of_changes_gets_a_named_error_and_locks_nobody_else_out(laptop):
    async with Client(laptop.address) as flooder, Client(laptop.address) as other:

        async def flood():
            for _ in range(20):
                await asyncio.gather(*(flooder.cancel_top_off() for _ in range(50)))

        with pytest.raises(TooManyRequests, match="200 changes at once, then 5 a second"):
            await flood()
        await other.set_limit(70)
        assert (await flooder.status()).limit == 70


@pytest.mark.parametrize("size", [70_000, 3_000_000])
async def test_an_oversized_call_is_refused_by_name(shared_laptop, size):
    async with Client(shared_laptop.address) as battd:
        with pytest.raises(InvalidValue, match="65,536 bytes"):
            await battd.set_mode("x" * size)
        assert (await battd.status()).mode == "full"


async def test_an_oversized_import_is_refused_by_name(shared_laptop):
    connection = await Connection.open(shared_laptop.address)
    rows = [[1_600_000_000 + n, 0, 50.0, True] for n in range(40_000)]
    with pytest.raises(RemoteError) as refusal:
        await connection.call(
            api.NAME, api.PATH, f"{api.INTERFACE}.ImportHistory", "a(xidb)", [rows]
        )
    connection.close()
    assert refusal.value.name == f"{api.ERROR_PREFIX}TooManySamples"


def test_a_crowd_leaves_the_pack_leased_and_the_daemon_answering(rig):
    with service_manager(rig) as manager:
        rig.env |= manager.env
        pack = rig.start_with_pack()
        readers, flooder, deaf = (
            rig.spawn(
                sys.executable, "-m", "bench.crowd", kind, env={"PYTHONPATH": str(REPOSITORY)}
            )
            for kind in ("read", "flood", "never-read")
        )
        wait_for(lambda: len(rig.daemon.lines("Set charge.limit")) >= 20)
        manager.beats(3)
        rig.battctl("policy", "sequential")
        assert pack.state()["lease"]
        assert [client.stop() for client in (readers, flooder, deaf)] == [0, 0, 0]
    assert json.loads(readers.log)["answered"]
    assert json.loads(deaf.log)["sent"]
