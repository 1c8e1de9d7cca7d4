"""The symbolic link that stands for the fake pack's serial device."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from battd.model.errors import InvalidValue
from battd.model.text import printable
from battd.sim.pack.process import control


def make_room(link: Path) -> None:
    """Remove what a dead fake pack left at `link`, and refuse to remove anything else."""
    socket = control.socket_path(link)
    if os.path.lexists(socket) and not socket.is_socket():
        raise _in_the_way(socket)
    if socket.is_socket() and control.is_live(link):
        raise InvalidValue(
            f"a fake pack already runs at {printable(str(link))}; stop it, or give another --link"
        )
    if os.path.lexists(link):
        to_a_pty = link.is_symlink() and os.readlink(link).startswith("/dev/pts/")
        # Numbers of ptys are reused, so a target that exists proves nothing; a dead socket does.
        if not to_a_pty or (link.exists() and not socket.is_socket()):
            raise _in_the_way(link)
        link.unlink()
    socket.unlink(missing_ok=True)


@contextmanager
def published(link: Path, target: str) -> Iterator[None]:
    link.symlink_to(target)
    try:
        yield
    finally:
        with suppress(OSError):
            if os.readlink(link) == target:
                link.unlink()


def _in_the_way(path: Path) -> InvalidValue:
    return InvalidValue(
        f"{printable(str(path))} exists and is not a fake pack's; remove it, or give another --link"
    )
