"""Finds how a battery can be controlled: by its files first, and by its vendor for the quirks."""

import contextlib
import glob
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from battd.hardware.laptop.charge_behaviour import Behaviour, BehaviourFile, SmapiFiles
from battd.hardware.laptop.limiters import (
    FrameworkTool,
    Limiter,
    ModeSwitch,
    ThresholdFiles,
    ThresholdPair,
)
from battd.hardware.laptop.sysfs import read_text
from battd.hardware.laptop.vendors import VENDORS, Vendor
from battd.hardware.laptop.writer import SysfsWriter
from battd.model.capabilities import Action, Capabilities, Thresholds
from battd.model.snapshot import Battery, ControlKind
from battd.model.text import listed


@dataclass(frozen=True, slots=True)
class Controls:
    vendor: Vendor
    limiter: Limiter | None
    behaviour: Behaviour | None
    capabilities: Capabilities
    # Perhaps unused. A driver that loads beside a vendor's tool resets the tool's limit.
    behaviour_file: Path | None = None

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(path for part in (self.limiter, self.behaviour) if part for path in part.files)

    @property
    def can_override(self) -> bool:
        return self.capabilities.can_inhibit or self.capabilities.can_force_discharge

    def read_levels(self) -> Thresholds:
        return self.limiter.read() if self.limiter else Thresholds(None)

    def read_action(self) -> Action:
        return (self.behaviour.read() if self.behaviour else None) or Action.AUTO

    def describe(self, battery: Battery) -> Battery:
        """The battery, with what it can do and what is in force."""
        levels, able = self.read_levels(), self.capabilities
        control = ControlKind.NONE
        if able.limits or able.can_inhibit:
            native = able.limits and not able.toggles
            control = ControlKind.THRESHOLD if native else ControlKind.SWITCH
        return replace(
            battery,
            control=control,
            stop_at=levels.stop_at,
            start_below=levels.start_below,
            action=self.read_action(),
            capabilities=able,
        )

    def write(self, levels: Thresholds | None, action: Action | None, force: bool = False) -> None:
        """None leaves that part alone. A failure in one part does not stop the other."""
        with contextlib.ExitStack() as afterwards:
            if self.limiter and levels and levels.stop_at:
                afterwards.callback(self.limiter.write, levels.stop_at, levels.start_below, force)
            if self.behaviour and action:
                forced = force and self.can_override
                if forced or self.behaviour.read() != action:
                    self.behaviour.write(action)


def maker(sysfs: Path) -> str:
    return (read_text(sysfs / "class/dmi/id/sys_vendor") or "").lower()


@dataclass(frozen=True, slots=True)
class _Place:
    sysfs: Path
    name: str

    def find(self, *patterns: str) -> Path | None:
        name = glob.escape(self.name)
        for pattern in filter(None, patterns):
            relative = pattern.format(dir=f"class/power_supply/{name}", name=name)
            if found := glob.glob(relative, root_dir=self.sysfs):
                return self.sysfs / min(found)
        return None


def discover(sysfs: Path, name: str, access: SysfsWriter) -> Controls:
    place = _Place(sysfs, name)
    behaviour_file = place.find("{dir}/charge_behaviour")
    for vendor in VENDORS:
        if not _is_candidate(place, vendor):
            continue
        limiter = _limiter(place, vendor, access)
        # A vendor that is known only by its files must have them.
        if limiter or (behaviour_file and vendor.marker and vendor.end):
            break
    behaviour: Behaviour | None = None
    if folder := place.find(vendor.smapi):
        behaviour = SmapiFiles(access, folder)
    elif behaviour_file and vendor.has_behaviour:
        behaviour = BehaviourFile(access, behaviour_file, vendor.inhibit_ends_on_unplug)
    capabilities = _capabilities(place, vendor, limiter, behaviour)
    return Controls(vendor, limiter, behaviour, capabilities, behaviour_file)


def _is_candidate(place: _Place, vendor: Vendor) -> bool:
    if not vendor.marker or place.find(vendor.marker):
        return True
    modes = place.find(vendor.custom) if vendor.known_by_custom else None
    return bool(modes and place.find(*vendor.start) and "Custom" in (read_text(modes) or ""))


def _limiter(place: _Place, vendor: Vendor, access: SysfsWriter) -> Limiter | None:
    if vendor.tool and maker(place.sysfs).startswith(vendor.maker) and access.can_run(vendor.tool):
        return FrameworkTool(access, vendor.tool)
    if pair := place.find(vendor.pair):
        return ThresholdPair(access, vendor, pair)
    if end := place.find(*vendor.end):
        custom = place.find(vendor.custom)
        if custom and not _offers(custom, "Custom"):
            custom = None
        return ThresholdFiles(access, vendor, end, place.find(*vendor.start), custom)
    if vendor.switch and (path := place.find(vendor.switch.path)):
        level = vendor.limits[0] if len(vendor.limits) == 2 else 60
        return (
            ModeSwitch(access, vendor.switch, path, level)
            if _offers(path, vendor.switch.on)
            else None
        )
    return None


def _offers(path: Path, word: str) -> bool:
    """A file that shows only its active word may be taken to offer others."""
    text = read_text(path) or ""
    return word in text or "[" not in text


def _listed_levels(path: Path | None, default: Sequence[int]) -> Sequence[int]:
    words = (read_text(path) or "").split() if path else []
    levels = sorted(
        {int(word) for word in words if word.isascii() and word.isdigit() and len(word) < 4}
    )
    return [level for level in levels if level <= 100] or default


def _capabilities(
    place: _Place, vendor: Vendor, limiter: Limiter | None, behaviour: Behaviour | None
) -> Capabilities:
    offered = behaviour.offered() if behaviour else set()
    able = Capabilities(
        mechanism=_mechanism(vendor, limiter, offered),
        can_inhibit=Action.INHIBIT in offered,
        inhibit_ends_on_unplug=vendor.inhibit_ends_on_unplug,
        can_force_discharge=Action.FORCE_DISCHARGE in offered,
        if_ignored=vendor.if_ignored,
    )
    if limiter is None:
        return able
    able = replace(able, shared=vendor.shared, when_off=vendor.when_off)
    if isinstance(limiter, ModeSwitch):
        reach = vendor.mode_may_reach if vendor.limits[0] == limiter.level else 80
        return replace(able, limits=(limiter.level, 100), toggles=True, mode_may_reach=reach)
    has_start = not isinstance(limiter, ThresholdFiles) or limiter.start
    lists = "{{dir}}/charge_control_{}_available_thresholds".format
    starts = _listed_levels(place.find(lists("start")), vendor.starts)
    return replace(
        able,
        limits=_listed_levels(place.find(lists("end")), vendor.limits),
        starts=starts if has_start and not vendor.start_follows else (),
        start_gap=vendor.start_gap,
        start_follows=vendor.start_follows,
        drains=vendor.drains,
    )


def _mechanism(vendor: Vendor, limiter: Limiter | None, offered: Iterable[Action]) -> str:
    parts = []
    if isinstance(limiter, ThresholdFiles):
        both = limiter.start and not vendor.start_follows
        parts.append("start and stop thresholds" if both else "a stop threshold")
    elif isinstance(limiter, ModeSwitch):
        parts.append("an on/off mode")
    elif limiter:
        parts.append(vendor.tool or "start and stop thresholds")
    if Action.INHIBIT in offered:
        parts.append("a charge inhibit")
    if Action.FORCE_DISCHARGE in offered:
        parts.append("forced discharge")
    return listed(parts)
