"""Cuts a bus socket's bytes into whole messages, and queues those that go out."""

import array
import asyncio
import socket
import struct
from collections.abc import Callable
from typing import NamedTuple

_FIXED_HEADER = 16
_CHUNK = 65536
_ROOM_FOR_DESCRIPTORS = socket.CMSG_LEN(16 * 4)
_CONGESTED_BYTES = 1024 * 1024


class Frame(NamedTuple):
    data: bytearray
    descriptors: list[int]
    size: int  # more than that of the data, if it was over the limit and has lost its body

    def without_body(self) -> "Frame":
        return self._replace(data=self.data[:4] + bytes(4) + self.data[8:])


class Inbox:
    """Never reads beyond one message, so whatever is left keeps the socket readable."""

    def __init__(self, sock: socket.socket) -> None:
        self._sock = sock
        self._begin()
        self.largest = 2**31

    def take(self) -> Frame | None:
        """None until a message is whole. Raises EOFError once the peer has gone."""
        try:
            while len(self._data) < self._wanted:
                self._data += self._receive(self._wanted - len(self._data))
                if len(self._data) == self._wanted == _FIXED_HEADER:
                    self._measure()
            while self._unwanted:
                self._unwanted -= len(self._receive(self._unwanted))
        except BlockingIOError:
            return None
        frame = Frame(self._data, self._descriptors, self._size)
        self._begin()
        return frame

    def _begin(self) -> None:
        self._data, self._wanted, self._unwanted = bytearray(), _FIXED_HEADER, 0
        self._descriptors: list[int] = []
        self._size = 0

    def _measure(self) -> None:
        order = "<" if self._data[0] == ord("l") else ">"
        body, _serial, fields = struct.unpack_from(f"{order}III", self._data, 4)
        fields += -fields % 8
        self._wanted = self._size = _FIXED_HEADER + fields + body
        if self._size > self.largest:
            self._wanted = min(_FIXED_HEADER + fields, self.largest)
            self._unwanted = self._size - self._wanted

    def _receive(self, most: int) -> bytes:
        data, extras, _, _ = self._sock.recvmsg(
            min(most, _CHUNK), _ROOM_FOR_DESCRIPTORS, socket.MSG_CMSG_CLOEXEC
        )
        for level, kind, numbers in extras:
            if (level, kind) == (socket.SOL_SOCKET, socket.SCM_RIGHTS):
                self._descriptors += array.array("i", numbers)
        if not data:
            raise EOFError
        return data


class Outbox:
    def __init__(self, sock: socket.socket, on_error: Callable[[OSError], None]) -> None:
        self._sock, self._on_error = sock, on_error
        self._loop = asyncio.get_running_loop()
        self._waiting = bytearray()
        self.has_room = asyncio.Event()
        self.has_room.set()

    def put(self, data: bytes) -> None:
        """Sends what the socket takes now, and the rest when it is writable."""
        was_blocked = bool(self._waiting)
        self._waiting += data
        try:
            del self._waiting[: self._sock.send(self._waiting, socket.MSG_NOSIGNAL)]
        except BlockingIOError:
            pass
        except OSError as error:
            self._waiting.clear()
            self._loop.call_soon(self._on_error, error)  # the sender may not be listening yet
        if self._waiting and not was_blocked:
            self._loop.add_writer(self._sock.fileno(), self.put, b"")
        elif was_blocked and not self._waiting:
            self._loop.remove_writer(self._sock.fileno())
        if len(self._waiting) < _CONGESTED_BYTES:
            self.has_room.set()
        else:
            self.has_room.clear()
