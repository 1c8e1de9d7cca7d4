"""The socket beside the link that takes commands for a running fake pack, such as `plug`.

One connection carries one JSON request and one JSON reply.
"""

import hashlib
import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from battd.model.errors import InvalidValue, Unavailable
from battd.model.text import printable

LONGEST_MESSAGE = 65536
_LONGEST_NAME = 80
_TIMEOUT_S = 10.0


def socket_path(link: Path) -> Path:
    name = os.fsencode(link.name)
    stem = link.name if len(name) <= _LONGEST_NAME else hashlib.sha256(name).hexdigest()[:16]
    return link.parent / f"{stem}.ctl"


@contextmanager
def _address(link: Path) -> Iterator[str]:
    """An address holds 108 bytes, so reach the directory through a descriptor."""
    directory = os.open(link.parent, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{directory}/{socket_path(link).name}"
    finally:
        os.close(directory)


def _new_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)


@contextmanager
def listening(link: Path) -> Iterator[socket.socket]:
    with _new_socket() as listener:
        umask = os.umask(0o177)
        try:
            with _address(link) as address:
                listener.bind(address)
        finally:
            os.umask(umask)
        try:
            listener.listen()
            listener.setblocking(False)
            yield listener
        finally:
            socket_path(link).unlink(missing_ok=True)


def is_live(link: Path) -> bool:
    with _new_socket() as connection, _address(link) as address:
        connection.settimeout(_TIMEOUT_S)
        try:
            connection.connect(address)
        except (ConnectionRefusedError, FileNotFoundError):
            return False
    return True


def ask(link: Path, command: str, *arguments: object) -> dict[str, Any]:
    """Have the pack at `link` carry out a command, and return its state afterwards."""
    where = printable(str(link))
    request = json.dumps([command, *map(str, arguments)]).encode()
    if len(request) > LONGEST_MESSAGE:
        raise InvalidValue(f"the value for '{command}' is far too long; give a short one")
    try:
        with _new_socket() as connection, _address(link) as address:
            connection.settimeout(_TIMEOUT_S)
            connection.connect(address)
            connection.send(request)
            reply = json.loads(connection.recv(LONGEST_MESSAGE))
    except (ConnectionRefusedError, FileNotFoundError, NotADirectoryError):
        raise Unavailable(
            f"no fake pack runs at {where}; start one with 'battctl sim pack --link {where}'"
        ) from None
    except PermissionError:
        raise Unavailable(
            f"the fake pack at {where} is not yours; run this as the user who started it"
        ) from None
    except (OSError, ValueError):
        raise Unavailable(f"the fake pack at {where} did not answer; restart it") from None
    if "error" in reply:
        raise InvalidValue(reply["error"])
    state: dict[str, Any] = reply["state"]
    return state
