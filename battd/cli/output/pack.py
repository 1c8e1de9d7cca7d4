"""A pack's batteries, clusters and cells as tables."""

from collections.abc import Sequence

from battd.cli.output import layout
from battd.cli.output.layout import amount
from battd.model.status import BatteryStatus, ClusterStatus, Status


def pack_text(device: str, status: Status, from_daemon: bool) -> str:
    power = {True: "on AC", False: "on battery", None: ""}[status.on_ac]
    about = (device, status.wiring, power, "as battd sees it" * from_daemon)
    lines = [layout.labelled("Pack", ", ".join(filter(None, about)))]
    lines += (layout.labelled("Faults", fault) for fault in status.problems or ["none"])
    clusters = status.clusters
    tables = _battery_table(status.batteries), _cluster_table(clusters), _cell_table(clusters)
    return "\n\n".join(filter(None, ("\n".join(lines), *tables)))


def _battery_table(batteries: Sequence[BatteryStatus]) -> str:
    header = ("Battery", ">Level", "State", ">Voltage", ">Power", ">Full", ">Design", ">Cycles")
    rows = [
        [
            b.name or "",
            amount(b.percent, ".1f", "%"),
            b.state or "",
            amount(b.voltage_v, ".3f", " V"),
            amount(b.power_w, "+.1f", " W"),
            *(amount(wh, ".1f", " Wh") for wh in (b.energy_full_wh, b.energy_design_wh)),
            amount(b.cycles, "d"),
        ]
        for b in batteries
    ]
    return layout.table(header, rows)


def _cluster_table(clusters: Sequence[ClusterStatus]) -> str:
    header = ("Cluster", ">Level", ">Voltage", ">Current", ">Temp", "Connect", "Charge", "Alarm")
    rows = [
        [
            str(c.number),
            amount(c.percent, ".1f", "%"),
            amount(c.voltage_v, ".3f", " V"),
            amount(c.current_a, "+.3f", " A"),
            amount(c.temperature_c, ".1f", " °C"),
            *("closed" if closed else "open" for closed in (c.connected, c.charging)),
            c.alarm or "",
        ]
        for c in clusters
    ]
    return layout.table(header, rows)


def _cell_table(clusters: Sequence[ClusterStatus]) -> str:
    count = max((len(c.cell_voltages_v or c.shunts) for c in clusters), default=0)
    header, rows = ["Cell"], [[str(index + 1)] for index in range(count)]
    for cluster in clusters:
        header += (f">Cluster {cluster.number}", "Shunt")
        volts, shunts = cluster.cell_voltages_v, cluster.shunts
        for index, row in enumerate(rows):
            row.append(amount(volts[index], ".3f", " V") if volts else "")
            row.append((f"T{shunts[index]}" if shunts[index] else "off") if shunts else "")
    return layout.table(header, rows)
