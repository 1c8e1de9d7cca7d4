"""Each invariant can fail: a script passes, then is caught once a guard in battd is broken."""

import pytest

from testbed.campaign import faults
from testbed.campaign.sabotage import BREAKS
from testbed.campaign.scripted import HOLD, start_draining, violation_in

SEED = 3  # on a pack, it makes two clusters and a load that is too much for one


async def heavy_load_on_battery(scene):
    pack = scene.machine
    await scene.user.set({"discharge.policy": "sequential"})
    pack.plug(False)
    pack.sim.load_a = pack.peak_a
    await scene.wait(15)


async def killed_while_draining(scene):
    await start_draining(scene)
    await scene.begin(faults.kill)


async def stop_draining(scene):
    await start_draining(scene)
    await scene.user.stop_procedure()
    await scene.wait(150)


async def suspend_while_draining(scene):
    await start_draining(scene)
    await scene.suspend("suspend", 60)


async def set_on_a_full_disk(scene):
    scene.world.room = 0
    await scene.user.set(HOLD)
    await scene.begin(faults.kill)
    scene.world.room = None


async def clock_is_wrong_for_a_minute(scene):
    time = int(scene.world.wall) + 7200
    await scene.user.ask({("deadline", time): 100}, "TopOff", time, 100)
    scene.world.clock_error = 3 * 86400
    await scene.wait(70)
    scene.world.clock_error = 0


CAUGHT = {
    "guard": ("serial", heavy_load_on_battery, "source: the machine lost power"),
    "restore": ("thinkpad", killed_while_draining, "owner: force-discharge on BAT0 outlasted"),
    "release": ("thinkpad", stop_draining, "owner: force-discharge on BAT0 has no cause"),
    "sleep": ("thinkpad", suspend_while_draining, "owner: force-discharge on BAT0 was left on"),
    "commit": ("dell", set_on_a_full_disk, "setting: charge."),
    "clock": ("dell", clock_is_wrong_for_a_minute, "setting: ('deadline'"),
}


@pytest.mark.parametrize("name", BREAKS)
def test_a_broken_guard_is_caught(name):
    machine, script, complaint = CAUGHT[name]
    assert not violation_in(machine, script, SEED)
    with BREAKS[name]:
        assert violation_in(machine, script, SEED).startswith(complaint)
