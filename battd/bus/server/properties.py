"""A status as a tree of D-Bus objects, and the signals that tell of its changes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from battd.bus import api
from battd.bus.transport.connection import OBJECT_MANAGER, PROPERTIES
from battd.bus.transport.dbus_next_fixes import Message, Variant
from battd.model.status import Status
from battd.model.text import printable

_TELEMETRY_EVERY_S = 5


@dataclass(frozen=True)
class BusObject:
    interface: str
    values: Mapping[api.Property, Any]  # as the status has them

    @cached_property
    def all_variants(self) -> dict[str, Variant]:
        return self.variants()

    def variants(self, since: "BusObject | None" = None) -> dict[str, Variant]:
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


def _object(interface: str, status: Any) -> BusObject:
    return BusObject(
        interface,
        {
            prop: status.on_ac is not None
            if prop is api.ON_AC_KNOWN
            else getattr(status, prop.field)
            for prop in api.PROPERTIES[interface]
        },
    )


def objects_of(status: Status) -> dict[str, BusObject]:
    return {
        **{api.battery_path(b.name): _object(api.BATTERY_INTERFACE, b) for b in status.batteries},
        **{api.cluster_path(c.number): _object(api.CLUSTER_INTERFACE, c) for c in status.clusters},
        api.PATH: _object(api.INTERFACE, status),  # last, so that its signal follows the parts'
    }


class ChangeSignals:
    """Remembers what listeners have been told."""

    def __init__(self) -> None:
        self._told: dict[str, BusObject] = {}
        self._told_at: dict[str, float] = {}

    def signals(self, objects: Mapping[str, BusObject], now: float) -> Iterator[Message]:
        for path in self._told.keys() - objects.keys():
            body: list[Any] = [path, [self._told.pop(path).interface]]
            self._told_at.pop(path, None)
            yield Message.new_signal(api.PATH, OBJECT_MANAGER, "InterfacesRemoved", "oas", body)
        for path, new in objects.items():
            old = self._told.get(path)
            if old is None and path != api.PATH:
                body = [path, {new.interface: new.variants()}]
                yield Message.new_signal(
                    api.PATH, OBJECT_MANAGER, "InterfacesAdded", "oa{sa{sv}}", body
                )
            elif old is None or self._is_news(old, new, now - self._told_at.get(path, -math.inf)):
                body = [new.interface, new.variants(since=old), []]
                yield Message.new_signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", body)
            else:
                continue
            self._told[path], self._told_at[path] = new, now

    @staticmethod
    def _is_news(old: BusObject, new: BusObject, quiet_s: float) -> bool:
        return any(
            value != old.values[prop] and (not prop.telemetry or quiet_s >= _TELEMETRY_EVERY_S)
            for prop, value in new.values.items()
        )
