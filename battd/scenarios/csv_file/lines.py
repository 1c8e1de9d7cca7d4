"""The lines of a CSV file. They are streamed, so a file that is too large costs little memory."""

import contextlib
import io
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from battd.model.encoding import encoding_of, with_plain_spaces
from battd.model.errors import InvalidValue

LARGEST_BYTES = 100_000_000
LONGEST_ROW = 500_000  # characters
MOST_TITLE_LINES = 200  # with the headings
_BLOCK = 2**20
_MOST_OTHER_LINES = 2**20  # blank ones and comments, where rows are limited
_SAMPLE_BYTES = 8 * _BLOCK  # the encoding is judged from these
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LINE_OF_DATA = re.compile(r"\n[^\n#/\d]{0,100}+\d")  # has a digit, and is no comment
_PADDING = "\x1a\0"  # DOS, and loggers that lost power, end a file with these


def too_many_rows(path: Path, most_rows: int) -> InvalidValue:
    return InvalidValue(f"{path} has over {most_rows:,} rows; keep the latest ones, or thin it out")


@contextlib.contextmanager
def open_lines(path: Path, most_rows: int | None) -> Iterator[Iterator[str]]:
    """A line over LONGEST_ROW comes in pieces. The caller must count the rows exactly."""
    try:
        with _seekable(path) as file:
            sample = _sample(file)
            if sample.startswith(_WORKBOOKS):
                raise InvalidValue(f"{path} is a workbook or an archive; save the sheet as CSV")
            file.seek(0)
            with io.TextIOWrapper(file, encoding_of(sample), errors="replace") as text:
                if most_rows and _has_too_many_lines(text, most_rows):
                    raise too_many_rows(path, most_rows)
                text.seek(0)
                yield _lines(path, text)
    except OSError as error:
        raise InvalidValue(f"{path}: {error.strerror}; name a CSV file that you can read") from None


@contextlib.contextmanager
def _seekable(path: Path) -> Iterator[IO[bytes]]:
    """The file itself, or a copy of what a pipe gives."""
    with contextlib.ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        found = os.fstat(file.fileno())
        size = found.st_size
        if not stat.S_ISREG(found.st_mode):
            pipe, file = file, stack.enter_context(tempfile.SpooledTemporaryFile(_SAMPLE_BYTES))
            while size <= LARGEST_BYTES and (block := pipe.read(_BLOCK)):
                size += file.write(block)
            file.seek(0)
        if size > LARGEST_BYTES:
            limit = f"{LARGEST_BYTES // 10**6} MB"
            raise InvalidValue(f"{path} is over {limit}; shorten it or thin it out")
        yield file


def _sample(file: IO[bytes]) -> bytes:
    """All of a small file; of a large one, the start, ending between two characters."""
    sample = file.read(_SAMPLE_BYTES)
    if len(sample) < _SAMPLE_BYTES:
        return sample
    ends = (end for end in range(len(sample), 0, -4) if sample[end - 2 : end].isascii())
    return sample[: next(ends, None)]


def _blocks(text: IO[str]) -> Iterator[str]:
    return iter(lambda: text.read(_BLOCK), "")


def _has_too_many_lines(text: IO[str], most_rows: int) -> bool:
    """A quick count, without splitting cells, that finds a file well over the limit."""
    lines = rows = 0
    for block in _blocks(text):
        if (lines := lines + block.count("\n")) > most_rows + _MOST_OTHER_LINES:
            return True
        if (rows := rows + len(_LINE_OF_DATA.findall(block))) > most_rows + MOST_TITLE_LINES:
            return True
    return False


def _lines(path: Path, text: IO[str]) -> Iterator[str]:
    while line := text.readline(LONGEST_ROW + 1):
        if "\0" in line or line[-1] in _PADDING:
            line = line.rstrip(_PADDING)
            if "\0" in line or any(block.strip(_PADDING) for block in _blocks(text)):
                raise InvalidValue(f"{path} is not text; save it as CSV in UTF-8")
        yield with_plain_spaces(line)
