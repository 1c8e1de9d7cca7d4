"""The standard interfaces over a tree of objects: Properties, ObjectManager, Introspectable.

dbus-next's own service layer gives methods no caller and signals from the wrong path, so battd
answers messages itself.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from battd.bus import api
from battd.bus.api import Method
from battd.bus.server.properties import BusObject
from battd.bus.transport.connection import BROKER, OBJECT_MANAGER, PROPERTIES, RemoteError

INTROSPECTABLE = f"{BROKER}.Introspectable"

_METHODS: Mapping[str, Mapping[str, Method]] = {
    INTROSPECTABLE: {"Introspect": Method(gives="xml:s")},
    f"{BROKER}.Peer": {"Ping": Method(), "GetMachineId": Method(gives="id:s")},
    PROPERTIES: {
        "Get": Method("interface:s name:s", "value:v"),
        "GetAll": Method("interface:s", "values:a{sv}"),
        "Set": Method("interface:s name:s value:v"),
    },
    OBJECT_MANAGER: {"GetManagedObjects": Method(gives="objects:a{oa{sa{sv}}}")},
    api.INTERFACE: api.METHODS,
}
_SIGNALS = {
    PROPERTIES: {"PropertiesChanged": "interface:s changed:a{sv} invalidated:as"},
    OBJECT_MANAGER: {
        "InterfacesAdded": "path:o interfaces:a{sa{sv}}",
        "InterfacesRemoved": "path:o interfaces:as",
    },
}

Objects = Mapping[str, BusObject]


def _refusal(name: str, text: str) -> RemoteError:
    return RemoteError(f"{BROKER}.Error.{name}", text)


def _children(objects: Objects, path: str) -> list[str]:
    prefix = path.rstrip("/") + "/"
    return sorted({p.removeprefix(prefix).split("/")[0] for p in objects if p.startswith(prefix)})


def _interfaces(objects: Objects, path: str) -> list[str]:
    if path in objects:
        manager = [OBJECT_MANAGER] if path == api.PATH else []
        return [INTROSPECTABLE, f"{BROKER}.Peer", PROPERTIES, *manager, objects[path].interface]
    if _children(objects, path):
        return [INTROSPECTABLE]
    raise _refusal("UnknownObject", f"there is no object {path}")


def find_method(
    objects: Objects, path: str, interface: str | None, member: str, signature: str
) -> Method:
    offered = _interfaces(objects, path)
    if interface and interface not in offered:
        raise _refusal("UnknownInterface", f"{path} has no interface {interface}")
    for name in [interface] if interface else offered:
        if method := _METHODS.get(name, {}).get(member):
            if signature != method.in_signature:
                raise _refusal(
                    "InvalidArgs", f"{member} takes '{method.in_signature}', not '{signature}'"
                )
            return method
    raise _refusal("UnknownMethod", f"{path} has no method {member}")


def answer(objects: Objects, path: str, member: str, arguments: list[Any]) -> Any:
    if member == "Introspect":
        return "\n".join(_introspection(objects, path))
    if member == "GetManagedObjects":
        return {p: {o.interface: o.all_variants} for p, o in objects.items() if p != api.PATH}
    if member not in _METHODS[PROPERTIES]:
        raise _refusal("UnknownMethod", f"call {member} with its interface")
    interface, target = arguments[0], objects[path]
    if interface and interface not in _interfaces(objects, path):
        raise _refusal("UnknownInterface", f"{path} has no such interface")
    values = target.all_variants if interface in ("", target.interface) else {}
    if member == "GetAll":
        return values
    if arguments[1] not in values:
        raise _refusal("UnknownProperty", f"{path} has no such property")
    if member == "Set":
        raise _refusal("PropertyReadOnly", "properties are read-only; call a Set… method")
    return values[arguments[1]]


def _introspection(objects: Objects, path: str) -> Iterator[str]:
    yield "<node>"
    for interface in _interfaces(objects, path):
        yield f' <interface name="{interface}">'
        for name, method in _METHODS.get(interface, {}).items():
            yield f'  <method name="{name}">'
            yield from _arguments(method.takes, ' direction="in"')
            yield from _arguments(method.gives, ' direction="out"')
            yield "  </method>"
        for name, carried in _SIGNALS.get(interface, {}).items():
            yield from (f'  <signal name="{name}">', *_arguments(carried, ""), "  </signal>")
        for prop in api.PROPERTIES.get(interface, ()):
            yield f'  <property name="{prop.name}" type="{prop.signature}" access="read"/>'
        yield " </interface>"
    yield from (f' <node name="{child}"/>' for child in _children(objects, path))
    yield "</node>"


def _arguments(text: str, direction: str) -> Iterator[str]:
    for name, signature in api.arguments(text):
        yield f'   <arg name="{name}" type="{signature}"{direction}/>'
