"""No inhibit or forced discharge is left without an owner, and no status promises too much."""

import errno

import pytest

from battd.hardware.laptop import driver
from battd.model.errors import HardwareRefused, NotSupported
from testbed.laptops import HOLD, LaptopRig
from testbed.virtual import HOUR, MINUTE, MORNING, ROOT, virtual

BEHAVIOUR, END = "charge_behaviour", "charge_control_end_threshold"


@pytest.mark.parametrize("word", ["inhibit-charge", "force-discharge"])
@virtual
async def test_what_was_left_behind_before_the_first_start_is_ended(tmp_path, word):
    rig = LaptopRig(tmp_path, "thinkpad")
    rig.laptop.write(rig.file(BEHAVIOUR), word)
    async with rig:
        assert [text for _, text in rig.laptop.writes] == [word, "auto"]


@virtual
async def test_a_forced_discharge_ends_though_every_reading_stalls(tmp_path, monkeypatch):
    def stall(*_, **__):
        raise TimeoutError

    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=95) as rig:
        await rig.handlers.start_procedure(ROOT, "drain")
        monkeypatch.setattr(driver, "read_supplies", stall)
        await rig.run(20)
        assert not rig.laptop.force_discharging
        assert "not answering" in rig.reason


@virtual
async def test_a_forced_discharge_that_will_not_end_is_tried_until_it_does(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=95) as rig:
        await rig.handlers.start_procedure(ROOT, "drain")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(rig.laptop, "write", lambda path, value: None)
            await rig.handlers.stop_procedure(ROOT)
            await rig.run(5 * MINUTE)
            assert rig.status.problems[0].startswith("BAT0 is stuck in force-discharge.")
        await rig.run(40)
        assert (rig.laptop.force_discharging, rig.status.problems) == (False, ())


@virtual
async def test_battd_ends_its_own_inhibit_before_it_stands_aside_for_tlp(tmp_path):
    async with LaptopRig(tmp_path, "cros-ec-v1", HOLD, percent=85) as rig:
        assert rig.laptop.inhibited
        (tmp_path / "run/tlp").mkdir(parents=True)
        (tmp_path / "run/tlp/lock_tlp_discharge").touch()
        await rig.run(40)
        assert not rig.laptop.inhibited


@virtual
async def test_a_refused_drain_is_an_error_and_never_begins_later(tmp_path):
    def refuse(path, value):
        raise OSError(errno.EIO, "Input/output error", str(path))

    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=95) as rig:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(rig.laptop, "write", refuse)
            with pytest.raises(HardwareRefused, match="charge_behaviour: Input/output error"):
                await rig.handlers.start_procedure(ROOT, "drain")
        await rig.run(10 * MINUTE)
        assert (rig.percent, rig.status.problems) == (95, ())


@virtual
async def test_a_refused_override_is_an_error(tmp_path):
    async with LaptopRig(tmp_path, "dell-locked") as rig:
        with pytest.raises(HardwareRefused, match="charge_types"):
            await rig.handlers.override_limit(ROOT, 80, int(rig.now + HOUR))


@virtual
async def test_a_sleep_that_logind_announced_before_it_died_is_over(tmp_path):
    async with LaptopRig(tmp_path, "macbook-mainline", HOLD, percent=85) as rig:
        await rig.sleep_coordinator.prepare(shutdown=False)
        assert not rig.laptop.inhibited
        rig.sleep_coordinator.notice_lost()
        await rig.run(1)
        assert rig.laptop.inhibited


@pytest.mark.parametrize(
    ("name", "percent"), [("thinkpad", 100), ("macbook-mainline", 80), ("lenovo", 50)]
)
@virtual
async def test_it_is_not_woken_when_the_battery_will_be_full_anyway(tmp_path, name, percent):
    async with LaptopRig(tmp_path, name, HOLD, percent=percent) as rig:
        await rig.add_deadline(MORNING)
        await rig.suspend()
        await rig.run(MORNING - rig.now)
        assert (rig.wakes, rig.percent) == ([], 100)


@pytest.mark.parametrize("name", ["deaf", "dell-locked"])
@virtual
async def test_a_limit_that_does_not_work_is_not_promised_for_sleep(tmp_path, name):
    async with LaptopRig(tmp_path, name, HOLD, percent=79) as rig:
        await rig.run(10 * MINUTE)
        assert "not in force" in rig.status.while_asleep
        assert "not in force" in rig.status.while_off


@virtual
async def test_each_battery_s_limit_is_adopted_until_one_is_asked_for(tmp_path):
    rig = LaptopRig(tmp_path, "thinkpad-dual")
    for battery, limit in (("BAT0", 60), ("BAT1", 90)):
        rig.laptop.write(rig.file("charge_control_start_threshold", battery), 58)
        rig.laptop.write(rig.file(END, battery), limit)

    def in_force():
        return [(battery.start_below, battery.limit) for battery in rig.status.batteries]

    async with rig:
        await rig.add_deadline(MORNING)
        assert in_force() == [(58, 60), (58, 90)]
        await rig.set(charge__limit=70)
        assert in_force() == [(58, 70), (58, 70)]


@virtual
async def test_a_named_limit_is_refused_where_one_control_serves_all(tmp_path):
    async with LaptopRig(tmp_path, "huawei") as rig:
        with pytest.raises(NotSupported, match="leave the name out"):
            await rig.set(charge__battery_limits="BAT0:60")
