"""The whole menu, as a pure function of what the tray knows."""

from functools import partial

from battd.model.alert import AlertKind
from battd.model.snapshot import Moment
from battd.model.status import BatteryStatus, ClusterStatus, Status
from battd.tray.daemon_state import DaemonState
from battd.tray.desktop.dbusmenu import Item
from battd.tray.menu.settings import settings_items, suggestion
from battd.tray.menu.state import MenuControls, MenuState
from battd.tray.menu.top_off import top_off_items
from battd.tray.notifications import KINDS
from battd.tray.state_file import TrayState
from battd.tray.text import headline, paragraph, sections, shortened, titled

_PACK_KINDS = (AlertKind.PACK_FAULT, AlertKind.PACK_LOW)


def build_menu(
    daemon: DaemonState, saved: TrayState, now: Moment, controls: MenuControls, failure: str = ""
) -> list[Item]:
    """`failure` is why the last click did nothing."""
    status = daemon.status
    summary, failed = paragraph("reason", *daemon.summary), paragraph("failure", failure)
    last = [_notifications(daemon, saved, controls), Item("quit", "Quit", controls.quit)]
    if status is None:
        return sections(summary, failed, last)
    menu = MenuState(daemon, status, saved, now, controls)
    return sections(
        summary,
        failed,
        top_off_items(menu),
        suggestion(menu),
        settings_items(menu),
        [*_readings(status), Item("report", "Open the report", controls.open_report)],
        last,
    )


def _notifications(daemon: DaemonState, saved: TrayState, controls: MenuControls) -> Item:
    has_pack = any(s.key == "pack.device" and s.value != "none" for s in daemon.settings)
    switches = []
    for name, kind in KINDS.items():
        if has_pack or name not in _PACK_KINDS:
            is_on = name not in saved.muted
            on_click = partial(controls.set_muted, name, is_on)
            switches.append(Item(name, kind.label, on_click, toggle="checkmark", checked=is_on))
    return Item("notifications", "Notifications", children=switches)


def _readings(status: Status) -> list[Item]:
    items = []
    if status.batteries:
        asleep = f"If it sleeps, {status.while_asleep}" if status.while_asleep else ""
        details = sections(*map(_battery, status.batteries), paragraph("asleep", asleep))
        items.append(Item("batteries", headline(status), children=details))
    if status.clusters:
        rows = [_cluster(cluster, status) for cluster in status.clusters]
        active = status.active_policy
        policy = [Item("active", f"Active policy: {titled(active)}")] if active else []
        items.append(Item("clusters", "Clusters", children=sections(rows, policy)))
    return items


def _figures(*parts: tuple[float | None, str]) -> str:
    """Each known value in its format."""
    return ", ".join(form.format(value) for value, form in parts if value is not None)


def _battery(battery: BatteryStatus) -> list[Item]:
    name, model = shortened(battery.name or "Battery"), shortened(battery.model or "")
    full_wh, design_wh = battery.energy_full_wh, battery.energy_design_wh
    health = 100 * full_wh / design_wh if full_wh and design_wh else None
    now = _figures(
        (battery.percent, "{:.0f}%"),
        (abs(battery.power_w or 0) or None, "{:.1f} W"),
        (battery.temperature_c, "{:.0f} °C"),
    )
    capacity = _figures((full_wh, "{:.1f} Wh"), (health, "{:.0f}% of new"))
    rows = {
        "name": f"{name}: {model}" if model else name,
        "now": ", ".join(filter(None, (titled(battery.state or "unknown"), now))),
        "capacity": capacity and f"Capacity: {capacity}",
        "cycles": _figures((battery.cycles, "Cycles: {}")),
    }
    return [Item(f"{battery.name} {key}", text) for key, text in rows.items() if text]


def _cluster(cluster: ClusterStatus, status: Status) -> Item:
    working = cluster.connected and not status.on_ac
    role = "charging" if cluster.charging else "in use" if working else "resting"
    role = shortened(cluster.alarm, 48) if cluster.alarm else role
    figures = _figures(
        (cluster.percent, "{:.0f}%"),
        (cluster.voltage_v, "{:.2f} V"),
        (cluster.temperature_c, "{:.0f} °C"),
    )
    return Item(f"cluster {cluster.number}", f"Cluster {cluster.number}: {figures}, {role}")
