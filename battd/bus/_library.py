"""dbus-next 0.2.3, with its faults mended. Nothing else imports it."""

import socket
import typing
from typing import Any

# Python 3.15 removed this, and 3.13 warns of it; dbus-next needs it at import.
if "no_type_check_decorator" not in vars(typing):
    vars(typing)["no_type_check_decorator"] = lambda decorator: decorator

import warnings

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)
    from dbus_next.aio.message_bus import MessageBus
    from dbus_next.constants import MessageFlag, MessageType
    from dbus_next.errors import AuthError, InvalidAddressError
    from dbus_next.message import Message
    from dbus_next.signature import Variant

__all__ = [
    "AuthError",
    "Bus",
    "InvalidAddressError",
    "Message",
    "MessageFlag",
    "MessageType",
    "Variant",
]


class _PatientSocket:
    """dbus-next takes a full send buffer for a lost connection; to it, 0 sent means "wait"."""

    def __init__(self, sock: socket.socket) -> None:
        self._sock = sock

    def send(self, data: bytes) -> int:
        try:
            return self._sock.send(data)
        except BlockingIOError:
            return 0


class Bus(MessageBus):
    def __init__(self, address: str, descriptors: bool) -> None:
        try:
            super().__init__(address, negotiate_unix_fd=descriptors)
        except OSError:
            self._close_socket()
            raise
        self._writer.sock = _PatientSocket(self._sock)

    def post(self, message: Message) -> None:
        """Sends without a future, whose failure nobody would collect."""
        if self.connected:
            message.serial = self.next_serial()
            self._writer.schedule_write(message)

    def close(self) -> None:
        """dbus-next never closes its socket."""
        if self._sock.fileno() >= 0:
            self._user_disconnect = True
            if not self._disconnected:
                self._finalize(EOFError())  # type: ignore[no-untyped-call]
            self._close_socket()
        if self._disconnect_future.done() and not self._disconnect_future.cancelled():
            self._disconnect_future.exception()  # collected, so that asyncio does not log it

    def _close_socket(self) -> None:
        self._stream.close()
        self._sock.close()

    async def _auth_readline(self) -> Any:
        """The original spins for ever if the peer hangs up."""
        line = b""
        while not line.endswith(b"\r\n"):
            byte = await self._loop.sock_recv(self._sock, 1)
            if not byte or len(line) > 1024:
                raise AuthError("the peer is not a bus, or refused this user")
            line += byte
        return line[:-2].decode(errors="replace")
