"""Reads the TOML config into a layer of settings."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from battd.model import layers
from battd.model.errors import BadConfig, ConfigTooLarge, InvalidValue, NotSupported
from battd.model.names import LARGEST_CONFIG_BYTES
from battd.model.settings import Rate
from battd.model.text import listed, quoted
from battd.model.units import key_form

_DEEPEST = 4
_LONGEST_LINE = 4096  # tomllib is slow, and recursive, on long dotted keys and deep brackets
_MOST_RATES = 64
_BOMS = {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# `limit = 80%` and `mode = limit` are not TOML, but there is no doubt about what they mean.
_BARE_VALUE = re.compile(r"""(?m)^([ \t]*[\w.-]+[ \t]*=[ \t]*)([^\s"'\[{#][^"'#\\\n]*)""")
_CURLY_VALUE = re.compile(r"""(?m)^([^#"'\n=]*=[ \t]*)[“”„‘’]([^"\n“”‘’]*)[“”‘’]""")


def load_config(path: Path, required: bool) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_CONFIG_BYTES + 1)
    except OSError as error:
        if isinstance(error, FileNotFoundError) and not required:
            return {}
        raise BadConfig(f"{path}: {error.strerror}; check the path given to --config") from None
    if len(raw) > LARGEST_CONFIG_BYTES:
        raise ConfigTooLarge(f"{path}: the config is too large; the limit is 1 MB")
    try:
        return parse_config(_decode(raw))
    except (InvalidValue, NotSupported) as error:
        raise BadConfig(f"{path}: {error}") from None


def parse_config(text: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for typed, value in _leaves(_parse_toml(text), ()):
        key = layers.find_key(typed)
        if key in values:
            raise InvalidValue(f"{key} is set twice; keep one")
        values[key] = _rates(value) if key == layers.RATES_KEY else layers.parse_value(key, value)
    return values


def _decode(raw: bytes) -> str:
    try:
        text = raw.decode(_BOMS.get(raw[:2], "utf-8-sig"))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")  # such as a degree sign from an old editor
    return re.sub("[\xa0\u202f]", " ", re.sub(r"\r\n?", "\n", text))


def _parse_toml(text: str) -> dict[str, Any]:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line.partition("#")[0]) > _LONGEST_LINE:
            raise InvalidValue(
                f"line {number} is too long; the limit is {_LONGEST_LINE} characters"
            )
        if line.partition("#")[0].partition("=")[0].count(".") > _DEEPEST:
            raise InvalidValue(f"line {number} is nested too deeply; see the example config")
    text = _CURLY_VALUE.sub(r'\1"\2"', text)
    try:
        return tomllib.loads(_BARE_VALUE.sub(lambda m: f'{m[1]}"{m[2].strip()}" ', text))
    except RecursionError:
        raise InvalidValue("it is nested too deeply; see the example config") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]).strip()
        cause = re.sub(r", column \d+", "", str(error))[:200]
        raise InvalidValue(f"{cause}: {quoted(line)}; write lines such as limit = 80") from None


def _leaves(table: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        dotted = ".".join((*path, name))
        if not isinstance(value, dict) or len(path) >= _DEEPEST:
            yield dotted, value
        elif value:
            yield from _leaves(value, (*path, name))
        elif not any(key.startswith(f"{key_form(dotted)}.") for key in layers.KEYS):
            yield dotted, value  # an empty table that is no section: let it be named


def _rates(rows: object) -> tuple[Rate, ...]:
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InvalidValue(f"{layers.RATES_KEY}: write each row under [[{layers.RATES_KEY}]]")
    if len(rows) > _MOST_RATES:
        raise InvalidValue(f"{layers.RATES_KEY}: too many rows; the limit is {_MOST_RATES}")
    rates = []
    for number, row in enumerate(rows, 1):
        try:
            rates.append(_rate(row))
        except InvalidValue as error:
            raise InvalidValue(f"{layers.RATES_KEY}, row {number}: {error}") from None
    return tuple(rates)


def _rate(row: Mapping[str, Any]) -> Rate:
    keyed = {layers.find_key(typed, layers.RATE_KINDS): value for typed, value in row.items()}
    missing = [
        k for k, field in Rate.model_fields.items() if field.is_required() and k not in keyed
    ]
    if missing:
        raise InvalidValue(f"it needs {listed(missing)}")
    return Rate(
        **{k: layers.parse_value(k, value, layers.RATE_KINDS) for k, value in keyed.items()}
    )
