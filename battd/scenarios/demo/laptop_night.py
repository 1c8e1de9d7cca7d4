"""A night on a fake laptop. The levels are the fake battery's, and the reasons the daemon's."""

from pathlib import Path

from battd.model.errors import BattdError
from battd.model.requests import Caller
from battd.model.sleep import Presence
from battd.model.text import clock_time, span
from battd.scenarios.demo.fast_clock import evening, next_morning
from battd.scenarios.demo.screen import Screen
from battd.scenarios.virtual_laptop import VirtualLaptop
from battd.sim.laptop import MODELS, FakeLaptop
from battd.sim.virtual_time import LoopClock

_OWNER = Caller(0, privileged=True)
_HOUR = 3600


async def laptop_night(name: str, folder: Path, screen: Screen) -> None:
    screen.heading(
        f"battd, on a fake laptop: {name}",
        f"{MODELS[name].summary}. The daemon's real code runs against it in virtual time.",
    )
    laptop = FakeLaptop(name, folder / "sys", percent=55)
    async with VirtualLaptop(laptop, folder, LoopClock(evening(), None)) as machine:
        await _Night(machine, screen).play()


class _Night:
    def __init__(self, machine: VirtualLaptop, screen: Screen) -> None:
        self._machine, self._screen, self._laptop = machine, screen, machine.laptop
        self._last_words = ""
        self._high_s, self._counted_to = 0.0, machine.now

    async def play(self) -> None:
        machine, handlers, screen = self._machine, self._machine.handlers, self._screen
        due = next_morning(machine.now)
        try:
            screen.command("battctl limit 80")
            await handlers.set_settings(_OWNER, {"charge.limit": 80, "charge.mode": "limit"})
            screen.command("battctl full --by 7:30")
            await handlers.top_off(_OWNER, int(due), 100)
        except BattdError as error:
            screen.say(f"battctl: {error}", "red")
            return
        machine.on_step = self._after_step
        self._after_step()
        await machine.run(4 * _HOUR)

        screen.heading("The lid closes", f"Asleep, {machine.latest.status.while_asleep}.")
        machine.person = Presence(lid_closed=True)
        await machine.suspend()
        await machine.run(due - machine.now)
        level = self._laptop.percent

        screen.heading("Morning", "The lid opens, and the laptop leaves the desk.")
        machine.person = Presence()
        await machine.resume()
        self._after_step()
        high_s = self._high_s
        self._laptop.unplug()
        await machine.run(2.5 * _HOUR)
        self._laptop.plug()
        await machine.run(_HOUR)
        wakes = ", ".join(clock_time(when, when, None) for when in machine.wakes)
        result = f"At 07:30 the battery was at {level:.0f}%, after {span(high_s)} above 90%."
        waking = f"woke the machine at {wakes}" if wakes else "did not wake the machine"
        screen.heading("Done", f"{result} battd {waking}.")

    def _after_step(self) -> None:
        machine, laptop = self._machine, self._laptop
        self._high_s += (machine.now - self._counted_to) * (laptop.percent > 90)
        self._counted_to = machine.now
        power_w = sum(battery.power_w for battery in laptop.batteries.values())
        words = machine.latest.status.reason
        if laptop.asleep:
            words = "Asleep, charging." if power_w > 0.1 else "Asleep."
        elif machine.person.lid_closed:
            words = f"battd's alarm wakes it. {words}"
        if words != self._last_words:
            self._last_words = words
            gauge = self._screen.gauge(laptop.percent, power_w > 0.1, power_w < -0.1)
            self._screen.row(machine.now, [gauge], words)
