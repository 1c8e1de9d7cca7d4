"""Turns a file's bytes into text, whichever editor or spreadsheet saved it."""

import json
import math
import re


def encoding_of(raw: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 if the bytes are valid as such, and otherwise Windows-1252."""
    from charset_normalizer import from_bytes  # a daemon with no file to read saves 1 MiB

    # JSON's rule tells the UTFs apart even without a BOM. Latin-1 accepts any byte.
    candidates = [json.detect_encoding(raw).removesuffix("-sig"), "cp1252", "latin-1"]
    match = from_bytes(
        raw,
        cp_isolation=candidates,
        preemptive_behaviour=False,
        # These turn off the library's statistics, which misjudge short files.
        steps=1,
        chunk_size=1,
        threshold=math.inf,
    ).best()
    assert match
    return match.encoding.replace("utf_8", "utf_8_sig")


def with_plain_spaces(text: str) -> str:
    """Replaces the no-break spaces that word processors and spreadsheets write."""
    return text.replace("\xa0", " ").replace("\u202f", " ")


def decoded(raw: bytes) -> str:
    """The text, with Unix line endings and plain spaces."""
    return with_plain_spaces(re.sub(r"\r\n?", "\n", raw.decode(encoding_of(raw))))
