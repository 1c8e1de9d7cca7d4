"""Single sysfs files. Any of them may be absent, or exist and fail on read."""

import os
from pathlib import Path

_PAGE = 4096  # the most that the kernel puts in one attribute


def read_text(path: Path | str) -> str | None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            return os.read(descriptor, _PAGE).decode(errors="replace").strip("\0 \t\r\n")
        finally:
            os.close(descriptor)
    except OSError:
        return None


def read_int(path: Path) -> int | None:
    try:
        return int(read_text(path) or "")
    except ValueError:
        return None


def read_choice(path: Path) -> str | None:
    """The active word of a list such as `[auto] inhibit-charge`; a lone word is active too."""
    words = (read_text(path) or "").split()
    for word in words:
        if word.startswith("[") and word.endswith("]"):
            return word[1:-1]
    return words[0] if len(words) == 1 else None


def write(path: Path, value: int | str) -> None:
    """One write, as sysfs wants, and never to a file that the driver did not create."""
    descriptor = os.open(path, os.O_WRONLY | os.O_TRUNC)
    try:
        os.write(descriptor, f"{value}\n".encode())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        os.close(descriptor)
