"""The session bus: objects that the desktop calls, and peers that may come and go."""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol, Self
from urllib.parse import quote

from battd.bus.api import Method, arguments
from battd.bus.transport.connection import (
    BROKER,
    PROPERTIES,
    Connection,
    RemoteError,
    owner_changes_of,
    unwrap,
)
from battd.bus.transport.dbus_next_fixes import Message, MessageFlag, Variant
from battd.model.errors import Unavailable
from battd.model.text import printable

_DO_NOT_QUEUE, _PRIMARY_OWNER = 4, 1
_INTROSPECT = {"Introspect": Method(gives="xml:s")}
_READ = {
    "Get": Method("interface:s name:s", "value:v"),
    "GetAll": Method("interface:s", "values:a{sv}"),
}


class Exported(Protocol):
    """An object with one interface. Signals' arguments are written as a Method's are."""

    path: str
    interface: str
    methods: Mapping[str, Method]
    signals: Mapping[str, str]

    def properties(self) -> dict[str, Variant]: ...

    def answer(self, member: str, values: list[Any]) -> list[Any]: ...


def bus_error(name: str, text: str) -> RemoteError:
    return RemoteError(f"{BROKER}.Error.{name}", text)


def _address() -> str:
    if address := os.environ.get("DBUS_SESSION_BUS_ADDRESS"):
        return address
    if folder := os.environ.get("XDG_RUNTIME_DIR"):
        return f"unix:path={quote(folder)}/bus"
    raise Unavailable("there is no session bus; run this in a desktop session, without sudo")


class SessionBus:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._objects: dict[str, Exported] = {}
        self._owner_watchers: dict[str, Callable[[bool], None]] = {}
        self._listeners: dict[tuple[str, str, str], Callable[..., None]] = {}
        connection.on_signal = self._hear
        connection.serve(self._reply_to)

    @classmethod
    async def open(cls) -> Self:
        address = _address()
        try:
            return cls(await Connection.open(address))
        except Unavailable:
            raise Unavailable(
                f"cannot reach the session bus at {printable(address)}; "
                "run this in a desktop session, without sudo"
            ) from None

    async def claim(self, name: str) -> bool:
        """Returns False if another program has the name."""
        outcome = await self.connection.ask_broker("RequestName", "su", name, _DO_NOT_QUEUE)
        return bool(outcome == _PRIMARY_OWNER)

    async def watch_owner(self, name: str, on_change: Callable[[bool], None]) -> None:
        """`on_change` is told whether the name has an owner."""
        self._owner_watchers[name] = on_change
        await self.connection.ask_broker("AddMatch", "s", owner_changes_of(name))

    async def listen(
        self, name: str, member: str, signature: str, on_signal: Callable[..., None]
    ) -> None:
        """For a peer whose interface has the peer's own name."""
        self._listeners[name, member, signature] = on_signal
        rule = f"type='signal',sender='{name}',interface='{name}',member='{member}'"
        await self.connection.ask_broker("AddMatch", "s", rule)

    def export(self, target: Exported) -> None:
        self._objects[target.path] = target

    def emit(self, source: Exported, member: str, *values: Any) -> None:
        signature = Method(source.signals[member]).in_signature
        self.connection.post(
            Message.new_signal(source.path, source.interface, member, signature, [*values])
        )

    def _hear(self, signal: Message) -> None:
        if (signal.sender, signal.member) == (BROKER, "NameOwnerChanged"):
            name, _, owner = signal.body
            if on_change := self._owner_watchers.get(name):
                on_change(bool(owner))
        elif on_signal := self._listeners.get((signal.interface, signal.member, signal.signature)):
            on_signal(*signal.body)

    def _reply_to(self, call: Message) -> None:
        try:
            method = self._method(call)
            reply = Message.new_method_return(call, method.out_signature, self._answer(call))
        except RemoteError as error:
            reply = Message.new_error(call, error.name, str(error))
        if not call.flags & MessageFlag.NO_REPLY_EXPECTED:
            self.connection.post(reply)

    def _interfaces(self, path: str) -> dict[str, Mapping[str, Method]]:
        offered: dict[str, Mapping[str, Method]] = {f"{BROKER}.Introspectable": _INTROSPECT}
        if target := self._objects.get(path):
            offered |= {PROPERTIES: _READ, target.interface: target.methods}
        return offered

    def _method(self, call: Message) -> Method:
        for interface, methods in self._interfaces(call.path).items():
            if call.interface in (None, interface) and (method := methods.get(call.member)):
                if call.signature != method.in_signature:
                    raise bus_error("InvalidArgs", f"{call.member} takes '{method.in_signature}'")
                return method
        raise bus_error("UnknownMethod", f"{call.path} has no method {call.member}")

    def _answer(self, call: Message) -> list[Any]:
        if call.member in _INTROSPECT:
            return ["\n".join(self._introspection(call.path))]
        target = self._objects[call.path]
        if call.member not in _READ:
            return target.answer(call.member, unwrap(call.body))
        values = target.properties() if call.body[0] in ("", target.interface) else {}
        if call.member == "GetAll":
            return [values]
        if call.body[1] not in values:
            raise bus_error("UnknownProperty", f"{call.path} has no such property")
        return [values[call.body[1]]]

    def _introspection(self, path: str) -> Iterator[str]:
        def tags(text: str, attributes: str = "") -> str:
            return "".join(f'<arg name="{n}" type="{t}"{attributes}/>' for n, t in arguments(text))

        yield "<node>"
        target = self._objects.get(path)
        for interface, methods in self._interfaces(path).items():
            yield f'<interface name="{interface}">'
            for name, method in methods.items():
                both = tags(method.takes) + tags(method.gives, ' direction="out"')
                yield f'<method name="{name}">{both}</method>'
            if target and interface == target.interface:
                for name, carried in target.signals.items():
                    yield f'<signal name="{name}">{tags(carried)}</signal>'
                for name, value in target.properties().items():
                    yield f'<property name="{name}" type="{value.signature}" access="read"/>'
            yield "</interface>"
        if path == "/":
            yield from (f'<node name="{child[1:]}"/>' for child in self._objects)
        yield "</node>"
