"""CSV files as people and spreadsheets save them: the right cells, or one line that says why not.

Columns are found by their headings, so the separator is whichever one makes the headings appear.
"""

import codecs
import csv
import io
import os
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from battd.model.errors import InvalidValue
from battd.model.settings.units import plain
from battd.model.text import decoded, listed, quoted
from battd.scenarios.csv_file.numerals import BadNumeral, read_numerals

LARGEST_BYTES = 100_000_000
_SEPARATORS = ",;\t| "
_LINES_SEARCHED = 200
_LINES_IN_HEADINGS = 4  # a quoted heading may hold line breaks
_LONGEST_HEADING = 100
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A Markdown fence counts. Not `#N/A` or `#####`, which a spreadsheet writes in place of a value.
_COMMENT = re.compile(r"\s*(//|```|#(?!N/?[AV]\b|[A-Z/0]+[!?]|#+$))")
_VALUE = re.compile(r"[-+.,]*\d[-+.,:\d eETZ]*")


@dataclass(frozen=True, eq=False, slots=True)
class Column:
    """A column to look for. Headings match in any letter case, spacing and punctuation."""

    name: str  # the heading that messages suggest
    words: Sequence[str] = ()  # other headings, without a unit
    units: Mapping[str, float] = field(default_factory=dict)  # in lower case, with their scales

    def matches(self, heading: str) -> bool:
        return _squashed(heading) in self.spellings()

    def scale(self, heading: str) -> float | None:
        """None if the column has units, and the heading names none."""
        return self.spellings()[_squashed(heading)]

    def spellings(self) -> dict[str, float | None]:
        found: dict[str, float | None] = {}
        for word in map(_squashed, self.words):
            found[word] = None if self.units else 1.0
            for unit, scale in self.units.items():
                found |= {word + tail: scale for tail in (unit, f"in{unit}", unit * 2)}
        return found | {_squashed(self.name): 1.0}


@dataclass(frozen=True, slots=True)
class Table:
    """The wanted columns of a file, which has at least one row."""

    path: Path
    separator: str
    headings: Mapping[Column, str]
    cells: Mapping[Column, Sequence[str]]
    lines: Sequence[int]  # where each row is in the file
    sample: Sequence[str]  # every cell of the first rows, which may show the decimal mark

    def texts(self, column: Column) -> list[str]:
        return [cell.strip() for cell in self.cells[column]]

    def numbers(self, column: Column) -> list[float]:
        """In the unit of the column's name, whichever unit the file uses."""
        try:
            return read_numerals(
                self.cells[column],
                column.scale(self.headings[column]),
                column.units,
                neighbours=[self.sample, *self.cells.values()],
                usual_mark="." if self.separator in ", " else None,
            )
        except BadNumeral as error:
            raise self.error(error.row, column, str(error)) from None

    def error(self, row: int, column: Column, problem: str) -> InvalidValue:
        """`problem` follows the cell's text, and ends with the remedy."""
        cell, heading = self.cells[column][row].strip(), " ".join(self.headings[column].split())
        subject = quoted(cell) if cell else "the empty cell"
        return _error(self.path, self.lines[row], f"{subject} under {quoted(heading)} {problem}")


def read_table(path: str | os.PathLike[str], *wanted: Column | Sequence[Column]) -> Table:
    """Each of `wanted` is a column, or several of which the first that is present is read."""
    path = Path(path)
    choices = [[each] if isinstance(each, Column) else each for each in wanted]
    data = _read_text(path).encode()
    start, separator, headings, places = _find_headings(path, _lines(data), choices)
    rows = _rows(path, _lines(_unpadded(data, separator)), start, separator)
    _, first = next(rows)
    cells: dict[Column, list[str]] = {column: [] for column in places}
    appends = [(cells[column].append, place) for column, place in places.items()]
    lines, sample, width = array("L"), [], len(headings)
    for line, row in rows:
        # Nearly every row is full and starts with a digit, and large files need that to be quick.
        if len(row) != width or not row[0][:1].isdigit():
            if _is_filler(row, first) or _is_comment(path, line, row, places):
                continue
            if not lines and _take_units(row, headings, places):
                continue
            row = _fitted(path, line, row, separator, width)
        for append, place in appends:
            append(row[place])
        lines.append(line)
        if len(lines) <= _LINES_SEARCHED:
            sample += row
    if not lines:
        raise _error(path, start + 1, "no rows follow the headings; add some")
    found = {column: headings[place] for column, place in places.items()}
    return Table(path, separator, found, cells, lines, sample)


def _error(path: Path, line: int, problem: str) -> InvalidValue:
    return InvalidValue(f"{path}, line {line}: {problem}")


def _squashed(heading: str) -> str:
    return re.sub(r"[\W_]", "", plain(heading[:_LONGEST_HEADING]))


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > LARGEST_BYTES
            raw = b"" if too_large else file.read(LARGEST_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InvalidValue(f"{path}: {error.strerror}; name a CSV file that you can read") from None
    if too_large or len(raw) > LARGEST_BYTES:
        raise InvalidValue(f"{path} is over {LARGEST_BYTES // 10**6} MB; shorten it or thin it out")
    if raw.startswith(_WORKBOOKS):
        raise InvalidValue(f"{path} is a workbook or an archive; save the sheet as CSV")
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        raw = raw.decode("utf-32", errors="replace").encode()
    elif raw[:4].count(0) == 2 and raw[0:1] == raw[2:3] == b"\0":  # UTF-16 with no mark
        raw = codecs.BOM_UTF16_BE + raw
    elif raw[:4].count(0) == 2 and raw[1:2] == raw[3:4] == b"\0":
        raw = codecs.BOM_UTF16_LE + raw
    text = decoded(raw).rstrip("\x1a\0")  # DOS, and loggers that lost power, pad the end
    if "\0" in text:
        raise InvalidValue(f"{path} is not text; save it as CSV in UTF-8")
    return text


def _lines(data: bytes) -> Iterator[str]:
    """Far less memory than a list of lines, or than `StringIO`."""
    return map(bytes.decode, io.BytesIO(data))


def _unpadded(data: bytes, separator: str) -> bytes:
    """Without the spaces after a closing quote, which the strict reader refuses."""
    return re.sub(rb'" +(?=[%b\n]|\Z)' % separator.encode(), b'"', data)


def _find_headings(
    path: Path, lines: Iterator[str], choices: Sequence[Sequence[Column]]
) -> tuple[int, str, list[str], dict[Column, int]]:
    """The lines before the headings, the separator, the headings, and each column's place."""
    top = list(islice(lines, _LINES_SEARCHED))
    if not "".join(top).strip():
        raise InvalidValue(f"{path} is empty; it needs the columns {_names(choices)}")
    nearest = (0, next(n for n, line in enumerate(top) if line.strip()), choices)
    for start in range(len(top)):
        for separator in _SEPARATORS:
            headings = _split(top[start : start + _LINES_IN_HEADINGS], separator)
            found = [_locate(choice, headings) for choice in choices]
            missing = [choice for choice, hits in zip(choices, found, strict=True) if not hits]
            # Split at spaces, a title such as "current over time" would pass for headings.
            if separator == " " and not all(_has_units(hits, headings) for hits in found):
                continue
            if not missing:
                for hits in found:
                    if len(hits) > 1:
                        both = listed(quoted(headings[place]) for _, place in hits)
                        raise _error(path, start + 1, f"{both} name the same thing; keep one")
                return start, separator, headings, dict(hits[0] for hits in found)
            if len(choices) - len(missing) > nearest[0]:
                nearest = (len(choices) - len(missing), start, missing)
    _, start, absent = nearest
    problem = f"{quoted(top[start].strip().expandtabs(1))} lacks {_names(absent)}"
    raise _error(path, start + 1, f"{problem}; head the columns {_names(choices)}")


def _split(lines: Sequence[str], separator: str) -> list[str]:
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a line too long to be headings
        return []


def _locate(choice: Sequence[Column], headings: Sequence[str]) -> list[tuple[Column, int]]:
    for column in choice:
        known = column.spellings()
        hits = [(column, n) for n, text in enumerate(headings) if _squashed(text) in known]
        if hits:  # `time_s` wins over a `time` beside it, which is likely to be the clock's
            return [hit for hit in hits if column.scale(headings[hit[1]])] or hits
    return []


def _has_units(hits: Sequence[tuple[Column, int]], headings: Sequence[str]) -> bool:
    return all(column.scale(headings[place]) for column, place in hits)


def _names(choices: Sequence[Sequence[Column]]) -> str:
    return listed(
        first.name + "".join(f" (or {other.name})" for other in others)
        for first, *others in choices
    )


def _rows(
    path: Path, lines: Iterator[str], start: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    """Strictly, or an unclosed quote would swallow the rows after it."""
    reader = csv.reader(
        islice(lines, start, None), delimiter=separator, skipinitialspace=True, strict=True
    )
    line = start + 1
    try:
        for row in reader:
            yield line, row
            line = start + reader.line_num + 1
    except csv.Error:
        problem = "a quote is unmatched, or a cell is far too long; mend or remove it"
        raise _error(path, line, problem) from None


def _is_filler(row: Sequence[str], headings: Sequence[str]) -> bool:
    """A blank row, a rule, or the headings again."""
    return row == headings or bool(re.fullmatch(r"\s*|[-=: ]{6,}", "".join(row)))


def _is_comment(path: Path, line: int, row: Sequence[str], places: Mapping[Column, int]) -> bool:
    if not _COMMENT.match(row[0]):
        return False
    if all(0 < place < len(row) and _VALUE.fullmatch(row[place]) for place in places.values()):
        problem = f"{quoted(row[0])} could start a comment or label a row"
        raise _error(path, line, f"{problem}; remove the row, or the mark before it")
    return True


def _take_units(row: Sequence[str], headings: list[str], places: Mapping[Column, int]) -> bool:
    """If the row holds the columns' units, add them to the headings."""
    joined = {
        place: f"{headings[place]} {row[place]}"
        for column, place in places.items()
        if place < len(row) and _squashed(row[place]) in column.units
    }
    if not joined or not all(c.matches(joined.get(n, headings[n])) for c, n in places.items()):
        return False
    if any(re.search(r"\d", row[place]) for place in places.values() if place < len(row)):
        return False
    for place, heading in joined.items():
        headings[place] = heading
    return True


def _fitted(path: Path, line: int, row: list[str], separator: str, width: int) -> list[str]:
    if "".join(row[width:]).strip():
        remedy = "write decimals with a point" if separator == "," else "give each a heading"
        problem = f"{quoted(separator.join(row).expandtabs(1))} has more cells than headings"
        raise _error(path, line, f"{problem}; {remedy}, or remove the extra cells")
    return row + [""] * (width - len(row))
