"""`battctl status --follow`, as a status bar or a script runs it."""

import asyncio
import json
import signal
import socket
import subprocess
from itertools import pairwise

import pytest

from battd.cli.commands.watch import follow
from testbed.processes import BATTCTL, PATIENCE_S, wait_for

FOLLOW = (BATTCTL, "status", "--follow")


def latest(program):
    lines = program.lines()
    return json.loads(lines[-1]) if lines else ...


def test_it_starts_before_the_daemon_and_outlasts_it_and_the_bus(rig):
    rig.add_laptop(model_name="<b>R&D</b>")
    stream, bar = rig.spawn(*FOLLOW, "--json"), rig.spawn(*FOLLOW, "--format", "waybar")

    def both_show(state):
        wait_for(lambda: stream.lines() and bar.lines())
        wait_for(lambda: (latest(stream) or {"state": "stopped"})["state"] == state)
        wait_for(lambda: latest(bar)["alt"] == state)

    both_show("stopped")
    rig.start()
    both_show("not-charging")
    rig.bus.call("SetSettings", "a{ss}", 2, "charge.limit", "60", "charge.mode", "limit")
    both_show("holding")
    assert latest(stream) == rig.battctl_json("status")
    assert latest(bar) == json.loads(rig.battctl("status", "--format", "Waybar"))
    assert latest(bar)["tooltip"].endswith("BAT0: 60%, idle, &lt;b&gt;R&amp;D&lt;/b&gt;")

    rig.daemon.kill()
    both_show("stopped")
    rig.start()
    both_show("holding")
    rig.stop_bus()
    both_show("stopped")
    rig.start_bus()
    both_show("holding")

    for program in (stream, bar):
        assert program.stop(signal.SIGINT) == 130
        lines = program.log.splitlines()  # standard error is among them
        assert all(json.loads(a) != json.loads(b) for a, b in pairwise(lines))


@pytest.mark.parametrize("through", ["pipe", "socket"])
def test_it_ends_with_its_reader_and_needs_no_change_to_notice(rig, through):
    ours, theirs = socket.socketpair()
    output = subprocess.PIPE if through == "pipe" else theirs
    process = subprocess.Popen(FOLLOW, env=rig.env, stdout=output, stderr=subprocess.PIPE)
    with process, ours, theirs:
        try:
            with process.stdout or ours.makefile("rb") as reader:
                assert reader.readline().endswith(b"battd is not running; waiting for it.\n")
            ours.close()
            assert (process.wait(PATIENCE_S), process.stderr.read()) == (0, b"")
        finally:
            process.kill()


@pytest.mark.parametrize("has_daemon", [True, False])
async def test_it_waits_with_no_timer_set(rig, shared_laptop, has_daemon, monkeypatch, capfd):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", (shared_laptop if has_daemon else rig).address)
    following = asyncio.create_task(follow("json"))
    async with asyncio.timeout(PATIENCE_S):
        while not (line := capfd.readouterr().out):
            await asyncio.sleep(0.01)
    assert (line != "null\n") == has_daemon
    assert [timer for timer in asyncio.get_running_loop()._scheduled if not timer.cancelled()] == []
    following.cancel()
    await asyncio.wait([following])


def test_a_bus_that_was_never_there_is_an_error(rig):
    rig.stop_bus()
    assert "cannot reach the system bus" in rig.battctl_error("status", "--follow")
