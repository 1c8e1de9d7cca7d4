"""Status and tables as text. Plain, since loading rich would double battctl's start-up."""

import json
import os
import sys
from collections.abc import Sequence
from dataclasses import asdict

from battd.model.status import BatteryStatus, ClusterStatus, Status
from battd.model.text import printable, span

_UNKNOWN = "?"


def print_json(value: object, one_line: bool = False) -> None:
    print(
        json.dumps(value, indent=None if one_line else 2, allow_nan=False, default=asdict),
        flush=True,
    )


def _styled(text: str, code: int) -> str:
    plain = (
        not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    )
    return text if plain else f"\033[{code}m{text}\033[0m"


def wrapped(text: str, indent: int = 0) -> str:
    if not sys.stdout.isatty():
        return printable(text)
    import textwrap

    columns = os.get_terminal_size().columns or 80  # a serial console reports 0
    lines = textwrap.wrap(printable(text), max(columns - indent, 20) - 1, break_on_hyphens=False)
    return f"\n{' ' * indent}".join(lines)


def labelled(label: str, text: str, width: int = 7, colour: int = 2) -> str:
    return f"{_styled(printable(label).ljust(width), colour)}  {wrapped(text, width + 2)}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A heading that starts with `>` is aligned right. A column with nothing in it is left out."""
    columns = [
        [heading, *(printable(row[index]) for row in rows)]
        for index, heading in enumerate(header)
        if any(row[index] not in ("", _UNKNOWN) for row in rows)
    ]
    for column in columns:
        align = str.rjust if column[0].startswith(">") else str.ljust
        column[0] = column[0].removeprefix(">")
        width = max(map(len, column))
        column[:] = [align(cell, width) for cell in column]
    heading, *lines = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
    return "\n".join([_styled(heading, 2), *lines])


def _amount(value: float | None, pattern: str, unit: str) -> str:
    if value is None:
        return _UNKNOWN
    text = format(value, pattern)
    return f"{text if float(text) else text.lstrip('+-')}{unit}"


def summary(status: Status) -> str:
    source = {True: "on AC", False: "on battery", None: ""}[status.on_ac]
    power = "" if status.power_w is None else _amount(status.power_w, "+.1f", " W")
    left = f"about {span(status.time_to_empty_s)} left" if status.time_to_empty_s else ""
    level = "unknown" if status.percent is None else f"{status.percent:.0f}%"
    return ", ".join(filter(None, (level, source, power, left)))


def _battery_row(battery: BatteryStatus) -> list[str]:
    health = None
    if battery.energy_full_wh and battery.energy_design_wh:
        health = 100 * battery.energy_full_wh / battery.energy_design_wh
    limit = _amount(battery.limit, "d", "%")
    if battery.limit and battery.limit < 100 and battery.start_below:
        limit = f"{battery.start_below}–{limit}"
    return [
        battery.name,
        _amount(battery.percent, ".0f", "%"),
        battery.state,
        _amount(battery.power_w, "+.1f", " W"),
        "none" if battery.limit == 100 else limit,
        _amount(health, ".0f", "%"),
        _amount(battery.temperature_c, ".0f", " °C"),
        battery.model or "",
    ]


def _cluster_row(cluster: ClusterStatus) -> list[str]:
    relays = [name for name in ("connected", "charging") if getattr(cluster, name)]
    cells = [volts for volts in cluster.cell_voltages_v if volts is not None]
    return [
        str(cluster.number),
        f"{cluster.percent:.0f}%",
        ", ".join(relays) or "resting",
        f"{cluster.voltage_v:.2f} V",
        _amount(cluster.current_a, "+.2f", " A"),
        f"{min(cells):.2f}–{max(cells):.2f} V" if cells else "",
        cluster.alarm or "",
    ]


def status_text(status: Status) -> str:
    facts = [("Level", summary(status))] if status.batteries else []
    if status.mode == "full":
        facts.append(("Mode", "full (no limit)"))
    elif status.mode:
        facts.append(("Mode", f"{status.mode}, at {status.limit}%"))
    if status.policy and status.clusters:
        chosen = status.active_policy not in (None, status.policy)
        facts.append(("Policy", status.policy + (f", using {status.active_policy}" * chosen)))
    if status.while_asleep and (
        status.mode != "full" or status.next_deadline or status.override_limit
    ):
        facts += [("Asleep", status.while_asleep), ("Off", status.while_off or "")]
    if status.version is None:
        facts.append(("Source", "read from the machine, without the daemon"))
    blocks = [
        _styled(wrapped(status.reason), 1),
        "\n".join(labelled(name, text) for name, text in facts),
    ]
    if status.batteries:
        header = ("Battery", ">Level", "State", ">Power", "Limit", ">Health", ">Temp", "Model")
        blocks.append(table(header, [_battery_row(battery) for battery in status.batteries]))
    if status.clusters:
        headings = ("Cluster", ">Level", "Relays", ">Voltage", ">Current", "Cells", "Alarm")
        blocks.append(table(headings, [_cluster_row(cluster) for cluster in status.clusters]))
    return "\n\n".join(blocks)
