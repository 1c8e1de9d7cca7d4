"""A status as a tree of D-Bus objects, and the signals for its changes."""

from collections.abc import Iterator, Mapping
from typing import Any

from battd.bus import api
from battd.bus.transport.dbus_next_fixes import Message, Variant
from battd.bus.transport.object_server import MANAGER_INTERFACE, PROPERTIES_INTERFACE, Interface
from battd.model.status import Status
from battd.model.text import printable

_TELEMETRY_EVERY_S = 5
_ROOT = Interface(api.INTERFACE, api.METHODS, {})
_BATTERY = Interface(api.BATTERY_INTERFACE, {}, {})
_CLUSTER = Interface(api.CLUSTER_INTERFACE, {}, {})


class StatusObject:
    """A Status, or that of a battery or a cluster."""

    def __init__(self, interface: Interface, status: Any) -> None:
        self.interface = interface
        self.values = {
            p: status.on_ac is not None if p is api.ON_AC_KNOWN else getattr(status, p.field)
            for p in api.PROPERTIES[interface.name]
        }
        self._variants: dict[str, Variant] = {}

    def properties(self) -> dict[str, Variant]:
        self._variants = self._variants or self.variants()
        return self._variants

    def variants(self, since: "StatusObject | None" = None) -> dict[str, Variant]:
        """Every property, or those that differ from `since`."""
        return {
            prop.name: Variant(prop.signature, sendable(prop.encode(value)))
            for prop, value in self.values.items()
            if since is None or since.values[prop] != value
        }


def sendable(value: Any) -> Any:
    """The broker drops a connection that sends a malformed string, and firmware supplies some."""
    if isinstance(value, list):
        return [sendable(item) for item in value]
    if isinstance(value, dict):
        return {key: Variant(_signature(item), sendable(item)) for key, item in value.items()}
    return printable(value) if isinstance(value, str) else value


def _signature(value: object) -> str:
    if isinstance(value, list):
        return "a" + (_signature(value[0]) if value else "s")
    return {bool: "b", int: "x", float: "d"}.get(type(value), "s")


def objects_of(status: Status) -> dict[str, StatusObject]:
    return {
        **{api.battery_path(b.name): StatusObject(_BATTERY, b) for b in status.batteries},
        **{api.cluster_path(c.number): StatusObject(_CLUSTER, c) for c in status.clusters},
        api.PATH: StatusObject(_ROOT, status),  # last, so that its signal follows the parts'
    }


class ChangeSignals:
    """Remembers what was last signalled for each path, and when."""

    def __init__(self) -> None:
        self._sent: dict[str, tuple[StatusObject, float]] = {}

    def signals(self, objects: Mapping[str, StatusObject], now: float) -> Iterator[Message]:
        for path in self._sent.keys() - objects.keys():
            gone, _ = self._sent.pop(path)
            names = [gone.interface.name]
            yield MANAGER_INTERFACE.signal(api.PATH, "InterfacesRemoved", path, names)
        for path, new in objects.items():
            name, (old, sent_at) = new.interface.name, self._sent.get(path, (None, now))
            if old is None and path != api.PATH:
                added = {name: new.variants()}
                yield MANAGER_INTERFACE.signal(api.PATH, "InterfacesAdded", path, added)
            elif old is None or _needs_signal(old, new, now - sent_at):
                changed = new.variants(since=old)
                yield PROPERTIES_INTERFACE.signal(path, "PropertiesChanged", name, changed, [])
            else:
                continue
            self._sent[path] = new, now


def _needs_signal(old: StatusObject, new: StatusObject, since_last_s: float) -> bool:
    return any(
        value != old.values[prop] and (not prop.telemetry or since_last_s >= _TELEMETRY_EVERY_S)
        for prop, value in new.values.items()
    )
