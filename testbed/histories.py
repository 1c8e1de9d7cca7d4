"""Histories to draw: lived by the real daemon in virtual time, or written straight to its store."""

import random
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from battd.model.history import Day, Level
from battd.model.sleep import Presence
from battd.report.data import ReportData
from battd.sim.virtual_time import LoopClock
from battd.store.history import Batch, HistoryStore
from testbed.laptops import HOLD, LaptopRig
from testbed.virtual import HOUR, MINUTE, ROOT

BERLIN = ZoneInfo("Europe/Berlin")
DAY = 24 * HOUR


async def record_of(rig):
    """What `gather` would get over the bus."""
    handlers = rig.handlers
    return ReportData(
        rig.now,
        rig.status,
        await handlers.history(0, 2**62),
        zone=rig.clock.zone,
        deadlines=await handlers.past_deadlines(0, 2**62),
        health=await handlers.health(),
        capacity=await handlers.capacity(),
        week=(await handlers.week()),
        explanation=dict(await handlers.explain()),
    )


class Commuter:
    """Is full by 07:30 for work, plugs in at home, and shuts the lid at night."""

    def __init__(self, folder, first_day, model="thinkpad", seed=1):
        self.day, self.random = first_day, random.Random(seed)
        self.rig = LaptopRig(folder, model, HOLD, percent=62)
        self.rig.clock = LoopClock(self.at(18), BERLIN)

    def at(self, hour):
        midnight = datetime.combine(self.day, datetime.min.time(), BERLIN)
        return (midnight + timedelta(hours=hour)).timestamp()

    async def until(self, hour, give_or_take_minutes=15):
        spread_s = give_or_take_minutes * MINUTE
        await self.rig.run(self.at(hour) + self.random.uniform(-spread_s, spread_s) - self.rig.now)

    async def use(self, until, watts=8):
        self.rig.person = Presence()
        await self.rig.resume()
        self.rig.laptop.load_w = watts * self.random.uniform(0.8, 1.2)
        await self.until(until)
        self.rig.person = Presence(lid_closed=True)
        await self.rig.suspend()

    async def evening(self):
        await self.rig.resume()
        self.rig.laptop.plug()
        if (self.day.weekday() + 1) % 7 < 5:
            await self.rig.handlers.top_off(ROOT, int(self.at(24 + 7.5)), 100)
        await self.use(23)
        self.day += timedelta(1)

    async def workday(self):
        await self.until(7.3, 5)
        await self.use(7.9)
        await self.rig.resume()
        self.rig.laptop.unplug()
        await self.use(8.6, 5)
        await self.until(9.2)
        await self.use(12, 6.5)
        await self.until(13.5)
        await self.use(16, 5.5)
        await self.until(18.5, 30)

    async def day_off(self):
        await self.until(9.5, 40)
        await self.use(14)
        await self.rig.resume()
        self.rig.laptop.unplug()
        await self.use(17, 6)
        await self.until(19, 30)

    async def live(self, days):
        """Returns the record, late on the last evening."""
        async with self.rig:
            for _ in range(days):
                await self.evening()
                await (self.workday() if self.day.weekday() < 5 else self.day_off())
            await self.evening()
            await self.rig.resume()
            return await record_of(self.rig)


def write_years(state_dir, end, days, rows_a_day=400, batteries=("BAT0",)):
    """Made-up sawtooth days, and a capacity that fades. The store thins the old ones itself."""
    state_dir.mkdir(exist_ok=True)
    store, noise = HistoryStore(state_dir), random.Random(0)
    levels, tallies = [], []
    for number in range(days):
        midnight, depth = int(end) - (days - number) * DAY, noise.uniform(20, 70)
        for n in range(rows_a_day):
            share = n / rows_a_day
            away = 0.1 <= share < 0.6
            drop = (share - 0.1) * 2 if away else max(1 - (share - 0.6) * 8, 0) * (share > 0.1)
            time, percent = midnight + int(share * 16 * HOUR), round(80 - depth * drop, 1)
            levels += (Level(time, name, "", 0, percent, not away, 80) for name in batteries)
        full_wh = 55 - number / 200 + noise.gauss(0, 0.15)
        tallies += (
            Day(name, "", time // DAY, 1, time, full_wh, 55, number // 3, DAY, 0, 8 * HOUR)
            for name in batteries
        )
        if len(levels) > 30_000 or number == days - 1:
            store.write(Batch(levels, tallies))
            levels, tallies = [], []
