"""While nothing happens the daemon only glances, and must still miss nothing."""

import pytest

from battd.hardware.laptop import tlp
from testbed.laptops import HOLD, LaptopRig
from testbed.virtual import HOUR, MINUTE, ROOT, virtual


def passes_of(rig):
    passes = []
    rig.on_pass = passes.append
    return passes


def silence(rig):
    """As firmware that raises no event."""
    rig.laptop.on_event = lambda: None


@virtual
async def test_a_held_limit_is_read_whole_only_every_ten_minutes(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=80) as rig:
        passes, glances = passes_of(rig), []
        rig.loop.on_poll = lambda: glances.append(rig.now)
        await rig.run(HOUR + 1)
        assert len(passes) == 6
        assert len(glances) == 54


@virtual
async def test_a_charge_is_watched_closely(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=30) as rig:
        passes = passes_of(rig)
        await rig.run(10 * MINUTE + 1)
        assert len(passes) >= 20


@virtual
async def test_an_unannounced_unplug_is_noticed_within_a_minute(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=80) as rig:
        await rig.run(5)
        silence(rig)
        rig.laptop.unplug()
        await rig.run(MINUTE)
        assert rig.status.state == "on-battery"


@virtual
async def test_the_level_on_battery_is_never_a_point_and_a_minute_behind(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=80) as rig:
        rig.laptop.unplug()
        await rig.run(MINUTE)
        silence(rig)
        before = rig.percent
        for _ in range(60):
            await rig.run(MINUTE)
            assert rig.status.percent - rig.percent < 1 + (before - rig.percent)
            before = rig.percent
        assert rig.percent < 75


@virtual
async def test_a_limit_that_something_else_moves_is_put_back_within_a_minute(tmp_path):
    async with LaptopRig(tmp_path, "asus", HOLD, percent=80) as rig:
        await rig.run(5)
        silence(rig)
        end = rig.file("charge_control_end_threshold")
        rig.laptop.write(end, "60")
        await rig.run(MINUTE)
        assert end.read_text().strip() == "80"


@virtual
async def test_an_empty_lock_of_tlp_is_noticed_within_a_minute(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=80) as rig:
        await rig.run(5)
        (tmp_path / tlp.DISCHARGE_LOCK).parent.mkdir(parents=True)
        (tmp_path / tlp.DISCHARGE_LOCK).touch()
        await rig.run(MINUTE)
        assert "TLP is discharging" in rig.status.problems[0]


@virtual
async def test_a_step_of_the_clock_is_noticed_within_a_minute(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=80) as rig:
        await rig.add_deadline(rig.now + 8 * HOUR)
        await rig.run(5)
        rig.clock.origin += 7.5 * HOUR
        await rig.run(MINUTE)
        assert rig.status.state == "topping-off"


@pytest.mark.parametrize("seconds_in", [7, 200, 599])
@virtual
async def test_a_top_off_starts_on_time_from_any_point_of_a_rest(tmp_path, seconds_in):
    async with LaptopRig(tmp_path, "thinkpad", HOLD, percent=80) as rig:
        await rig.add_deadline(rig.now + 3 * HOUR + seconds_in)
        await rig.run(rig.status.top_off_start - rig.now + 2)
        assert rig.status.state == "topping-off"


@virtual
async def test_firmware_that_misreports_shows_a_top_off_at_once(tmp_path):
    async with LaptopRig(tmp_path, "thinkpad-misreport", HOLD, percent=80) as rig:
        await rig.handlers.top_off(ROOT, 0, 100)
        assert rig.status.state == "topping-off"
