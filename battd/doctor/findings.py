"""Looks the machine over. It only reads, and needs no daemon."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from battd.hardware.laptop.conflicts import find_conflicts
from battd.hardware.laptop.controls import discover, maker, read_laptop
from battd.hardware.laptop.sysfs import SystemPaths, read_choice, read_text
from battd.hardware.laptop.vendors import VENDORS
from battd.model.capabilities import Action
from battd.model.snapshot import Battery, ControlKind
from battd.model.status import Status
from battd.system.alarm import has_wake_clock

_SLEEP_HOOKS = ("usr/lib/systemd/system-sleep/battd", "lib/systemd/system-sleep/battd")


@dataclass(frozen=True, slots=True)
class Finding:
    topic: str
    verdict: Literal["ok", "note", "problem"]
    text: str
    remedy: str | None = None


@dataclass(frozen=True, slots=True)
class Services:
    """What the bus told, if there is one."""

    daemon: Status | None = None
    settings: Mapping[str, str] | None = None
    logind: bool = False


def examine(paths: SystemPaths, services: Services) -> list[Finding]:
    reading = read_laptop(paths)
    findings = [Finding("sysfs", "problem", problem.text()) for problem in reading.problems]
    if not reading.batteries:
        remedy = "For a pack, start battd with --pack. On a laptop, load the battery's driver."
        findings.append(Finding("battery", "note", "The kernel reports no battery.", remedy))
    for battery in reading.batteries:
        findings += _battery(paths, battery)
    if reading.has_two_sources:
        text = "With two batteries, battd may be able to choose the one that works."
        remedy = "To try it: battctl config set discharge.choose_source on"
        findings.append(Finding("source", "note", text, remedy))
    if any(battery.control is not ControlKind.NONE for battery in reading.batteries):
        findings += [*_waking(paths, services), *_conflicts(paths)]
    return [*findings, *_daemon(services.daemon)]


def _battery(paths: SystemPaths, battery: Battery) -> Iterator[Finding]:
    name, able = battery.name, battery.capabilities
    vendor = discover(paths, name).vendor
    if battery.dead:
        yield Finding(name, "problem", "It holds no charge.", "Reseat it, or replace it.")
        return
    if battery.percent is None:
        yield Finding(
            name, "problem", "Its level cannot be read.", "Report it, with `battctl doctor --dump`."
        )
    if battery.control is ControlKind.NONE:
        yield Finding(
            name, "problem", "Its driver offers no way to stop charging.", _missing_driver(paths)
        )
        return
    driver = "" if vendor.name == "standard" else f" ({vendor.driver})"
    yield Finding(
        name, "ok", f"It can be held at {able.holdable}. It has {able.mechanism}{driver}."
    )
    if able.toggles:
        level = (
            f"{able.limits[0]}% to {able.mode_may_reach}%, by model"
            if able.mode_may_reach
            else f"{able.limits[0]}%"
        )
        remedy = (
            "If you know its level: battctl config set charge.mode_level N"
            if able.mode_may_reach
            else None
        )
        yield Finding(
            name,
            "note",
            f"The mode holds {level}; battd switches it for a higher limit, while awake.",
            remedy,
        )
    elif able.can_inhibit and len(able.limits) < 10:
        yield Finding(
            name,
            "note",
            "For most limits battd stops the charge itself, so they may not last through sleep.",
        )
    if maker(paths.sysfs).startswith("framework") and not vendor.tool:
        text = "Newer Framework firmware drops this limit, while sysfs still shows it."
        yield Finding(name, "problem", text, "Install framework_tool; battd then uses it.")
    if battery.action is not Action.AUTO:
        yield Finding(
            name,
            "note",
            f"It is set to {battery.action}.",
            "If no tool is at work: sudo battd --restore",
        )
    lacks = {
        "drain on the charger": not (able.can_force_discharge or able.drains),
        "be calibrated by battd": not able.can_force_discharge,
        "pause when hot (no sensor)": battery.temperature_c is None,
    }
    if missing := [what for what, lacking in lacks.items() if lacking]:
        yield Finding(name, "note", f"It cannot {', nor '.join(missing)}.")


def _missing_driver(paths: SystemPaths) -> str:
    made_by = maker(paths.sysfs)
    needs = next((v.needs for v in VENDORS if v.maker and made_by.startswith(v.maker)), None)
    if needs:
        return (
            f"This maker's limit needs {needs}. Load or install it, or use the BIOS's own setting."
        )
    return (
        "Look for a limit in the BIOS. "
        "If there is a driver, report it with `battctl doctor --dump`."
    )


def _waking(paths: SystemPaths, services: Services) -> Iterator[Finding]:
    settings, instead = services.settings or {}, "The limit is opened before sleep instead."
    if not services.logind:
        text = (
            "logind is not running, so battd gets no notice of sleep, and no top-off starts in it."
        )
        yield Finding("waking", "problem", text, "Start systemd-logind or elogind.")
    elif not has_wake_clock(paths.sysfs):
        remedy = (
            "Load the real-time clock's driver (rtc_cmos on a PC), or allow RTC wake in the BIOS."
        )
        yield Finding("waking", "problem", f"No clock can wake this machine. {instead}", remedy)
    elif settings.get("sleep.wake") == "off":
        yield Finding(
            "waking", "note", f"It is turned off. {instead}", "battctl config set sleep.wake on"
        )
    elif settings.get("sleep.alarm_missed") == "on":
        yield Finding(
            "waking",
            "problem",
            f"An alarm once failed to wake it. {instead}",
            "sudo battctl doctor --test-wake",
        )
    elif read_choice(paths.sysfs / "power/mem_sleep") == "s2idle":
        text = "It has a wake alarm, but sleeps by s2idle, from which waking is unproved."
        yield Finding("waking", "note", text, "sudo battctl doctor --test-wake")
    else:
        yield Finding("waking", "ok", "It has a wake alarm, so a top-off can start during sleep.")
    can_hibernate = "disk" in (read_text(paths.sysfs / "power/state") or "").split()
    if can_hibernate and not any((paths.root / hook).exists() for hook in _SLEEP_HOOKS):
        text = (
            "The sleep hook is missing, so battd may learn of hibernation too late to open "
            "the limit."
        )
        yield Finding(
            "waking", "note", text, f"Install systemd/battd.sleep-hook as /{_SLEEP_HOOKS[0]}."
        )


def _conflicts(paths: SystemPaths) -> Iterator[Finding]:
    rivals = list(find_conflicts(paths.root))
    for rival in rivals:
        text = f"{rival.name} {'also sets' if rival.certain else 'can also set'} the limit."
        remedy = f"{rival.remedy[0].upper()}{rival.remedy[1:]}."
        yield Finding("rivals", "problem" if rival.certain else "note", text, remedy)
    if not rivals:
        yield Finding("rivals", "ok", "No other tool that battd knows is set to write the limit.")


def _daemon(status: Status | None) -> Iterator[Finding]:
    if status is None:
        yield Finding(
            "daemon", "note", "battd is not running.", "sudo systemctl enable --now battd"
        )
        return
    yield Finding("daemon", "ok", f"battd {status.version} is running.")
    if status.mode in ("full", "limit") and any(b.control != "none" for b in status.batteries):
        text = (
            "battd can learn when you usually leave, and be full by then. "
            "To do so it wakes a sleeping machine briefly."
        )
        yield Finding("mode", "note", text, "battctl mode adaptive")
    yield from (Finding("daemon", "problem", problem) for problem in status.problems)
