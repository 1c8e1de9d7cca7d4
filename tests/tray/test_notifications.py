"""Which notifications a day brings: the real daemon's loop and the real sender, in virtual time."""

import asyncio
import contextlib
import json

import pytest

from battd.model.reason import Reason
from battd.model.snapshot import Reading
from battd.model.status_builder import describe
from battd.sim.virtual_time import LoopClock
from battd.tray.daemon_state import DaemonState
from battd.tray.desktop.notifications import Urgency
from battd.tray.notifications import KINDS, NotificationSender
from battd.tray.state_file import TrayStateFile
from testbed.laptops import HOLD, LaptopRig
from testbed.virtual import EVENING, HOUR, MINUTE, PackRig, virtual

HOLDING, DEADLINE, IGNORED, RIVAL, FAULT, LOW = (kind.title for kind in KINDS.values())


class Screen:
    """Stands for the notification server."""

    def __init__(self):
        self.sent, self.showing = [], {}

    @property
    def titles(self):
        return [notification.title for notification in self.sent]

    async def show(self, topic, notification):
        self.sent.append(notification)
        self.showing[topic] = notification
        return True

    async def withdraw(self, topic):
        self.showing.pop(topic, None)


@contextlib.asynccontextmanager
async def login(rig, folder, screen=None):
    screen = screen or Screen()
    sender = NotificationSender(
        screen, TrayStateFile(folder / "tray.json"), rig.clock, lambda: None
    )

    def tell(result):
        sender.update(DaemonState(result.status, deadlines=rig.handlers.deadlines()))

    listeners, task = rig.loop.listeners, asyncio.create_task(sender.run())
    listeners.append(tell)
    tell(rig.latest)
    try:
        yield screen
        assert not task.done()
    finally:
        listeners.remove(tell)
        task.cancel()


async def outing(rig, seconds):
    rig.laptop.unplug()
    await rig.run(seconds)
    rig.laptop.plug()
    await rig.run_until(lambda: rig.status.state == "holding", within=3 * HOUR)
    await rig.run(MINUTE)


@virtual
async def test_holding_is_notified_once_for_each_stay_on_the_charger(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=77) as rig:
        async with login(rig, tmp_path) as screen:
            await rig.run_until(lambda: screen.sent, within=HOUR)
            await outing(rig, 2 * MINUTE)  # to the next room
        async with login(rig, tmp_path, screen):
            await rig.run(10 * MINUTE)
            assert screen.titles == [HOLDING]
            await outing(rig, 40 * MINUTE)
            assert screen.titles == [HOLDING, HOLDING]
            rig.laptop.unplug()
            await rig.run(MINUTE)
            assert screen.showing == {}


@virtual
async def test_a_laptop_with_no_limit_brings_none(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", percent=95) as rig, login(rig, tmp_path) as screen:
        await rig.run(HOUR)
        rig.laptop.unplug()
        await rig.run(10 * MINUTE)
        assert screen.sent == []


@virtual
async def test_a_deadline_out_of_reach_is_notified_once_while_its_estimate_moves(tmp_path):
    rig = LaptopRig(tmp_path, "thinkpad", HOLD, percent=40, plugged=False)
    async with rig, login(rig, tmp_path) as screen:
        await rig.add_deadline(rig.now + 30 * MINUTE)
        await rig.run(10 * MINUTE)
        rig.laptop.plug()
        await rig.run(22 * MINUTE)
        assert (screen.titles, screen.showing) == ([DEADLINE], {})
        assert "% by 22:30 if you plug in now, short of full." in screen.sent[0].text


@pytest.mark.parametrize("muted", [False, True])
@virtual
async def test_firmware_that_ignores_the_limit_is_notified_once_unless_muted(tmp_path, muted):
    TrayStateFile(tmp_path / "tray.json").set_muted(frozenset(["limit-ignored"]), muted)
    async with LaptopRig(tmp_path, "deaf", HOLD, percent=74) as rig, login(rig, tmp_path) as screen:
        await rig.run(HOUR)
        assert "the firmware ignores it" in rig.reason
        assert [title for title in screen.titles if title != HOLDING] == [IGNORED] * (not muted)


@virtual
async def test_another_tool_is_notified_once(tmp_path):
    rig = LaptopRig(tmp_path, "thinkpad", HOLD, percent=80)
    async with rig, login(rig, tmp_path) as screen:
        for limit in (90, 90, 90, 90, 95, 80, 90):
            rig.laptop.write(rig.file("charge_control_end_threshold"), limit)
            await rig.run(6 * MINUTE)
        assert screen.titles == [HOLDING, RIVAL]


@virtual
async def test_a_pack_fault_that_comes_and_goes_is_notified_once(tmp_path):
    async with PackRig(tmp_path) as rig, login(rig, tmp_path) as screen:
        for _ in range(2):
            rig.pack.set_fault("hot", 1)
            await rig.run_until(lambda: screen.showing or rig.status.alerts, within=MINUTE)
            await rig.run(2)
            rig.pack.clear_faults()
            await rig.run_until(lambda: not rig.status.alerts, within=5 * MINUTE)
        await rig.run(2)
        assert (screen.titles, screen.showing) == ([FAULT], {})


@virtual
async def test_a_pack_that_runs_out_is_notified_when_low_and_when_nearly_empty(tmp_path):
    async with PackRig(tmp_path, load_c=1.2, percent=25) as rig, login(rig, tmp_path) as screen:
        await rig.run_until(lambda: rig.latest.intent.power_action, within=30 * MINUTE, step=5)
        await rig.run(1)
        assert [(n.title, n.urgency) for n in screen.sent] == [(LOW, Urgency.CRITICAL)] * 2
        assert "will hibernate" in screen.sent[1].text


async def notified_of(folder, *problems):
    """The texts that are sent, as the daemon reports each problem in turn."""
    screen = Screen()
    sender = NotificationSender(
        screen, TrayStateFile(folder / "tray.json"), LoopClock(EVENING), None
    )
    task = asyncio.create_task(sender.run())
    for problem in problems:
        sender.update(DaemonState(describe(Reading(problems=(problem,)))))
        await asyncio.sleep(1)
    assert not task.done()
    task.cancel()
    return [notification.text for notification in screen.sent]


@virtual
async def test_a_fault_is_new_if_its_subject_differs_and_not_if_its_details_do(tmp_path):
    new = [
        Reason("pack-link-lost", device="i2c:/dev/i2c-1", error="it does not answer"),
        Reason("pack-link-lost", device="i2c:/dev/i2c-2", error="it does not answer"),
        Reason("cell-high", cell=1, cluster=1, volts=4.25),
        Reason("cell-high", cell=2, cluster=1, volts=4.25),
        Reason("pack-fault", faults="over-current"),
        Reason("pack-fault", faults="over-voltage"),
    ]
    repeats = [
        Reason("pack-link-lost", device="i2c:/dev/i2c-1", error="its replies are garbled"),
        Reason("cell-high", cell=1, cluster=1, volts=4.31),
    ]
    assert await notified_of(tmp_path, *new, *repeats) == [problem.text() for problem in new]


@virtual
async def test_keys_that_0_2_0_made_from_sentences_load_and_expire(tmp_path):
    old = "pack-fault The pack reports over-current."
    told = {old: {"percent": 50, "over_since": None}, "pack-fault Gone": {"over_since": 1}}
    (tmp_path / "tray.json").write_text(json.dumps({"format": 1, "told": told}))
    assert await notified_of(tmp_path, Reason("pack-awaited", device="i2c:/dev/i2c-1")) == []
    told = json.loads((tmp_path / "tray.json").read_text())["told"]
    assert told == {old: {"percent": 50, "over_since": pytest.approx(EVENING, abs=2)}}
