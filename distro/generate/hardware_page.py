"""Makes the table in docs/hardware.md: `python -m distro.generate.hardware_page`."""

import tempfile
from collections import defaultdict
from pathlib import Path

from battd.hardware.laptop.controls import discover
from battd.hardware.laptop.sysfs import SystemPaths
from battd.hardware.laptop.vendors import VENDORS
from battd.model.capabilities import WhenOff
from battd.sim.laptop import MODELS, FakeLaptop
from battd.sim.laptop.host import FakeSysfsWriter
from testbed import REPOSITORY

PAGE = REPOSITORY / "docs/hardware.md"
BEGIN, END = "<!-- python -m distro.generate.hardware_page -->\n", "<!-- end of the made part -->\n"


def _levels(levels):
    return f"{levels[0]}–{levels[-1]}" if len(levels) > 10 else ", ".join(map(str, levels))


def _start(able):
    if able.start_follows:
        return f"stop − {able.start_gap}"
    gap = f", {able.start_gap} or more below" if able.start_gap > 1 else ""
    return _levels(able.starts) + gap if able.starts else "none"


def _notes(vendor):
    facts = {
        f"The mode holds {vendor.limits[0]}% to {vendor.mode_may_reach}%, by model.": (
            vendor.mode_may_reach
        ),
        "One limit for all batteries.": vendor.shared,
        "A low limit would drain it, so battd holds the present level.": vendor.drains,
        f"When off, the firmware {vendor.when_off.name.lower().replace('_', ' ')}.": vendor.when_off
        is not WhenOff.KEEPS_IT,
        f"If it has no effect: {vendor.if_ignored}": vendor.if_ignored,
    }
    return " ".join(text for text, applies in facts.items() if applies)


def table():
    """A row shows what battd finds on the first fake laptop that it takes for that vendor."""
    found = defaultdict(dict)
    with tempfile.TemporaryDirectory() as folder:
        for name in MODELS:
            laptop = FakeLaptop(name, Path(folder, name))
            paths = SystemPaths(laptop.root, writer=FakeSysfsWriter(laptop))
            for battery in laptop.batteries:
                controls = discover(paths, battery)
                found[controls.vendor.name][name] = controls.capabilities
    rows = [["Vendor", "Driver", "Mechanism", "Stop, %", "Start, %", "Notes", "Tested against"]]
    rows.append(["---"] * len(rows[0]))
    for vendor in VENDORS:
        able = next(iter(found[vendor.name].values()))
        models = ", ".join(f"`{name}`" for name in found[vendor.name])
        levels = _levels(able.limits), _start(able)
        rows.append([vendor.name, vendor.driver, able.mechanism, *levels, _notes(vendor), models])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def page():
    text = PAGE.read_text(encoding="utf-8")
    return f"{text.partition(BEGIN)[0]}{BEGIN}\n{table()}\n{END}{text.partition(END)[2]}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
