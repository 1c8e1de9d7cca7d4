"""A laptop's batteries as a Device."""

import asyncio
import math
import os
from collections.abc import Callable
from dataclasses import replace

from battd.hardware.device import Applied
from battd.hardware.laptop import dual_battery, tlp
from battd.hardware.laptop.change_poll import ChangePoll
from battd.hardware.laptop.conflicts import name_conflicts
from battd.hardware.laptop.controls import discover
from battd.hardware.laptop.paths import SystemPaths
from battd.hardware.laptop.reconciler import Reconciler
from battd.hardware.laptop.supplies import read_supplies
from battd.model.capabilities import Action, Thresholds
from battd.model.intent import Intent
from battd.model.reason import Reason
from battd.model.snapshot import Reading
from battd.system.worker import Worker

_RELEASE_WITHIN_S = 2
_REUSE_S = 25  # of a reading, while a pack makes a pass every second
_TLP_IS_BUSY = Reason("tlp-discharging")
_NOT_ANSWERING = Reason("driver-not-answering")


class Laptop:
    def __init__(self, paths: SystemPaths, worker: Worker) -> None:
        self._paths, self._worker = paths, worker
        self._reconcilers: dict[str, Reconciler] = {}
        self._reading = Reading(complete=False)
        self._draining = False  # by force, on AC
        self._tlp_is_busy = False
        self._chooser: dual_battery.SourceChooser | None = None
        self._source_floor: int | None = None
        self._glance: ChangePoll | None = None
        self._read_at, self._may_reuse = -math.inf, False

    def invalidate(self) -> None:
        """After sleep the files may show what the firmware has forgotten."""
        for reconciler in self._reconcilers.values():
            reconciler.invalidate()

    def poll(self, on_change: Callable[[], None]) -> None:
        if self._glance:
            self._worker.look(self._glance.differs, on_change)
        else:
            on_change()

    def expect_nothing_new(self) -> None:
        is_plain = all(
            reconciler.action is Action.AUTO for reconciler in self._reconcilers.values()
        )
        self._may_reuse = is_plain and self._reading.complete and not self._source_floor

    async def sense(self) -> Reading:
        now = asyncio.get_running_loop().time()
        may_reuse, self._may_reuse = self._may_reuse, False
        if may_reuse and now - self._read_at < _REUSE_S:
            return self._reading
        self._read_at = now
        try:
            reading = await self._worker.run(self._read)
        except TimeoutError:
            reading = Reading(problems=(_NOT_ANSWERING,), complete=False)
        if self._draining and reading.on_ac is False:
            # Some firmware hides the adapter while it discharges. Ending that will tell.
            reading = replace(reading, on_ac=None)
        problems = [
            problem for reconciler in self._reconcilers.values() for problem in reconciler.problems
        ]
        if self._tlp_is_busy:
            problems = [_TLP_IS_BUSY]
        if self._chooser and self._source_floor and reading.has_two_sources:
            pack = self._chooser.pack(
                reading.live_batteries, self._source_floor, reading.on_ac, now
            )
            reading = replace(reading, pack=pack)
            problems += filter(None, [self._chooser.refusal])
        refusals = tuple(r.failure for r in self._reconcilers.values() if r.failure)
        self._reading = replace(reading, problems=(*reading.problems, *problems), refusals=refusals)
        return self._reading

    async def apply(self, intent: Intent) -> Applied:
        changed = intent.source_floor != self._source_floor
        if changed:
            self._source_floor, self._chooser = intent.source_floor, dual_battery.SourceChooser()
        if not self._reading.complete or self._tlp_is_busy:
            overriding = any(k.action is not Action.AUTO for k in self._reconcilers.values())
            return Applied(changed, _RELEASE_WITHIN_S if overriding else math.inf)
        now = asyncio.get_running_loop().time()
        source = self._source(intent, now)
        work: list[tuple[Reconciler, Thresholds | None, Action]] = []
        for name, reconciler in self._reconcilers.items():
            target = intent.target(name)
            action = (
                Action.FORCE_DISCHARGE
                if name == source
                else target.action
                if target
                else Action.AUTO
            )
            if target and target.as_found:
                reconciler.believe_first_sight()
            if (
                target
                or action is not reconciler.action
                or reconciler.has_orphan
                or reconciler.failure
            ):
                work.append((reconciler, target.firmware if target else None, action))
        # Firmware forces one battery at a time, so the old one is let go first.
        work.sort(key=lambda item: item[2] is Action.FORCE_DISCHARGE)
        for reconciler, levels, action in work:
            if reconciler.needs_attention(levels, action, now):
                changed |= await self._keep(reconciler, levels, action, now)
        if source and self._chooser and self._reconcilers[source].failure:
            self._chooser.refused("refused")
        forced = any(
            reconciler.action is Action.FORCE_DISCHARGE for reconciler in self._reconcilers.values()
        )
        self._draining = forced and not source
        return Applied(changed)

    async def _keep(
        self, reconciler: Reconciler, levels: Thresholds | None, action: Action, now: float
    ) -> bool:
        try:
            return await self._worker.run(lambda: reconciler.keep(levels, action, now))
        except TimeoutError:
            reconciler.invalidate()
            return True

    def _source(self, intent: Intent, now: float) -> str | None:
        reading = self._reading
        if not self._chooser or not self._source_floor:
            return None
        # Any doubt, a charger or a missing battery hands the choice back to the firmware.
        wanted = intent.connect if reading.pack and reading.on_ac is False else None
        return self._chooser.choose(reading.live_batteries, wanted, self._source_floor, now)

    def _read(self) -> Reading:
        paths = self._paths
        self._tlp_is_busy = os.path.exists(paths.root / tlp.DISCHARGE_LOCK)
        # Before the reading, which may stall again while a write would get through.
        if self._tlp_is_busy or not self._reading.complete:
            for reconciler in self._reconcilers.values():
                reconciler.release()
            self._draining = False
        # Before the reading, so that a change in between shows at the next glance.
        controls = (
            file for reconciler in self._reconcilers.values() for file in reconciler.controls.files
        )
        glance = ChangePoll(
            paths.sysfs, self._reading, (*controls, paths.root / tlp.DISCHARGE_LOCK)
        )
        reading = read_supplies(paths.sysfs, drained_on_ac=self._draining)
        reconcilers = {
            battery.name: self._reconciler(battery.name) for battery in reading.batteries
        }
        if (
            reconcilers.keys() != self._reconcilers.keys()
        ):  # pulling one battery may reset the other
            self.invalidate()
        for name, reconciler in self._reconcilers.items():
            if reconcilers.get(name) is not reconciler:
                reconciler.release()
        self._glance = glance if reconcilers == self._reconcilers else None
        self._reconcilers = reconcilers
        return replace(
            reading, batteries=tuple(reconcilers[b.name].describe(b) for b in reading.batteries)
        )

    def _reconciler(self, name: str) -> Reconciler:
        """A driver may load late, or be loaded again, so the controls are looked for each time."""
        found = discover(self._paths.sysfs, name, self._paths.access)
        if reconciler := self._reconcilers.get(name):
            known = reconciler.controls
            same = (known.vendor, known.files) == (found.vendor, found.files)
            same &= known.behaviour_file == found.behaviour_file
            # The list of behaviours may have failed to read the first time.
            if same and (known.can_override or not found.can_override):
                return reconciler
        return Reconciler(name, found, lambda: name_conflicts(self._paths.root))
