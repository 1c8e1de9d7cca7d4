"""A pack's clusters and cells as they are now. The history keeps only the pack's level."""

import math
from collections.abc import Sequence

from battd.model.status import ClusterStatus, Status
from battd.report.html import Content, card, facts, isolated, note, table, tag

_LEAST_RANGE_V = 0.1  # on a narrower scale, sensor noise would look like imbalance


def pack_card(status: Status) -> Content:
    if not status.clusters:
        return None
    volts = [v for c in status.clusters for v in c.cell_voltages_v if v is not None]
    low = high = 0.0
    if volts:
        margin = max(_LEAST_RANGE_V - (max(volts) - min(volts)), 0.02) / 2
        low = math.floor((min(volts) - margin) * 100) / 100
        high = math.ceil((max(volts) + margin) * 100) / 100
    words = "As they were when this page was made."
    if status.wiring:
        words += f" Wiring: {status.wiring}."
    if status.policy:
        chosen = status.active_policy not in (None, status.policy)
        words += f" Policy: {status.policy}{f', using {status.active_policy}' * chosen}."
    clusters = tag("div", (_cluster(c, low, high) for c in status.clusters), class_="beside")
    return card("Clusters and cells" if volts else "Clusters", note(words), clusters)


def _cluster(cluster: ClusterStatus, low: float, high: float) -> Content:
    relays = [name for name in ("connected", "charging") if getattr(cluster, name)]
    volts = [v for v in cluster.cell_voltages_v if v is not None]
    figures = [
        ("Level", f"{cluster.percent:.0f}%"),
        ("Voltage", f"{cluster.voltage_v:.2f} V"),
        ("Current", f"{cluster.current_a:+.2f} A" if round(cluster.current_a, 2) else "0 A"),
    ]
    if cluster.temperature_c is not None:
        figures.append(("Temperature", f"{cluster.temperature_c:.0f} °C"))
    if len(volts) > 1:
        figures.append(("Cell spread", f"{1000 * (max(volts) - min(volts)):.0f} mV"))
    return tag(
        "div",
        tag("h3", f"Cluster {cluster.number} ", tag("small", ", ".join(relays) or "resting")),
        tag("p", "Alarm: ", isolated(cluster.alarm), class_="problem") if cluster.alarm else None,
        facts(figures),
        _cells(cluster, low, high) if volts else None,
    )


def _cells(cluster: ClusterStatus, low: float, high: float) -> Content:
    shunts = dict(enumerate(cluster.shunts, 1))
    header = ["Cell", f"{low:.2f} V to {high:.2f} V", ">Voltage"]
    header += [">Shunt"] * any(cluster.shunts)
    rows: list[Sequence[Content]] = []
    for number, volts in enumerate(cluster.cell_voltages_v, 1):
        dot = volts and tag("i", style=f"left:{100 * (volts - low) / (high - low):.1f}%")
        row = (
            str(number),
            tag("div", dot or None, class_="rail"),
            "unknown" if volts is None else f"{volts:.3f} V",
            str(shunts.get(number) or "off"),
        )
        rows.append(row[: len(header)])
    return tag("div", table(f"Cells of cluster {cluster.number}", header, rows), class_="cells")
