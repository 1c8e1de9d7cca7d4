"""A pack's batteries, clusters and cells as tables."""

from collections.abc import Sequence

from battd.cli.output import layout
from battd.cli.output.layout import amount
from battd.model.status import ClusterStatus, Status


def pack_text(device: str, status: Status, from_daemon: bool) -> str:
    power = {True: "on AC", False: "on battery", None: ""}[status.on_ac]
    about = (device, status.wiring, power, "as battd sees it" * from_daemon)
    blocks = [
        "\n".join(
            [layout.labelled("Pack", ", ".join(filter(None, about)))]
            + [layout.labelled("Faults", fault) for fault in status.problems or ["none"]]
        )
    ]
    if status.batteries:
        header = ("Battery", ">Level", "State", ">Voltage", ">Power", ">Full", ">Design", ">Cycles")
        rows = [
            [
                b.name or "",
                amount(b.percent, ".1f", "%"),
                b.state or "",
                amount(b.voltage_v, ".3f", " V"),
                amount(b.power_w, "+.1f", " W"),
                amount(b.energy_full_wh, ".1f", " Wh"),
                amount(b.energy_design_wh, ".1f", " Wh"),
                amount(b.cycles, "d"),
            ]
            for b in status.batteries
        ]
        blocks.append(layout.table(header, rows))
    return "\n\n".join(blocks + _cluster_tables(status.clusters))


def _cluster_tables(clusters: Sequence[ClusterStatus]) -> list[str]:
    if not clusters:
        return []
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
    tables = [layout.table(header, rows)]
    if count := max(len(c.cell_voltages_v or c.shunts) for c in clusters):
        headings = [h for c in clusters for h in (f">Cluster {c.number}", "Shunt")]
        cells = [
            [str(index + 1), *(text for c in clusters for text in _cell(c, index))]
            for index in range(count)
        ]
        tables.append(layout.table(["Cell", *headings], cells))
    return tables


def _cell(cluster: ClusterStatus, index: int) -> tuple[str, str]:
    volts, shunts = cluster.cell_voltages_v, cluster.shunts
    return (
        amount(volts[index], ".3f", " V") if volts else "",
        (f"T{shunts[index]}" if shunts[index] else "off") if shunts else "",
    )
