"""`battd --hand-back`, which `make uninstall` does too."""

from dataclasses import replace

import pytest

from battd.recovery.hand_back import hand_back
from battd.recovery.options import Options
from battd.recovery.original_limits import OriginalLimitRecorder
from testbed.laptops import CONTROLLABLE, HOLD, LaptopRig
from testbed.virtual import HOUR, MINUTE, virtual


async def live_with_battd(rig, seconds=HOUR):
    """Returns the options with which to hand it back."""
    paths = rig.paths
    rig.state_dir.mkdir(exist_ok=True)
    rig.paths = replace(paths, writer=(recorder := OriginalLimitRecorder(paths, rig.state_dir)))
    recorder.begin()
    async with rig:
        await rig.run(seconds)
    return Options(None, rig.state_dir, paths)


@pytest.mark.parametrize("model", CONTROLLABLE)
@virtual
async def test_each_laptop_charges_to_full_again(tmp_path, model):
    rig = LaptopRig(tmp_path, model, HOLD, percent=78)
    outcome = hand_back(await live_with_battd(rig))
    assert rig.percent < 85
    assert (outcome.failures, outcome.remarks[-1]) == ([], "No charge limit remains.")
    rig.laptop.advance(6 * HOUR)
    assert rig.percent > 99


@virtual
async def test_a_limit_from_before_battd_returns_and_is_told(tmp_path):
    rig = LaptopRig(tmp_path, "thinkpad", HOLD, percent=30)
    files = [rig.file(f"charge_control_{end}_threshold") for end in ("start", "end")]
    for file, level in zip(files, (40, 60), strict=True):
        rig.laptop.write(file, level)
    options = await live_with_battd(rig, MINUTE)
    assert [int(file.read_text()) for file in files] == [40, 80]
    assert "BAT0 stops charging at 60%" in hand_back(options).remarks[-1]
    assert [int(file.read_text()) for file in files] == [40, 60]


@pytest.mark.parametrize("damage", [lambda file: file.unlink(), lambda file: file.write_text("{")])
@virtual
async def test_with_no_record_it_lifts_its_limit_and_says_so(tmp_path, damage):
    rig = LaptopRig(tmp_path, "thinkpad", HOLD)
    options = await live_with_battd(rig, MINUTE)
    damage(rig.state_dir / "found.json")
    assert "no record" in hand_back(options).remarks[0]
    assert int(rig.file("charge_control_end_threshold").read_text()) == 100


@virtual
async def test_an_absent_driver_is_named_and_can_be_handed_back_later(tmp_path):
    rig = LaptopRig(tmp_path, "thinkpad", HOLD)
    options = await live_with_battd(rig, MINUTE)
    rig.laptop.unload_driver()
    assert "may keep battd's limit" in hand_back(options).remarks[-1]
    rig.laptop.load_driver()
    assert hand_back(options).remarks[-1] == "No charge limit remains."


def test_the_command_refuses_while_the_daemon_runs(laptop):
    laptop.battctl("limit", "70")
    assert laptop.run_battd("--hand-back").returncode == 1
    assert laptop.thresholds() == (65, 70)
    laptop.daemon.stop()
    assert laptop.run_battd("--hand-back").returncode == 0
    assert laptop.thresholds() == (0, 100)
