"""`--help`, laid out for the terminal at hand."""

import argparse
import re
from collections.abc import Iterable, Sequence

from battd.cli.outline import Command, outline
from battd.cli.output.terminal import BOLD, DIM, canvas_width, styled, wrap

_WIDEST = 100
_INDENT = "  "
_LEAST_FOR_TEXT = 24


def help_text(parser: argparse.ArgumentParser) -> str:
    command, room = outline(parser), min(canvas_width(), _WIDEST)
    lists = {
        **{
            title: [(", ".join([c.words[-1], *c.aliases]), c.summary) for c in commands]
            for title, commands in command.sections.items()
        },
        "arguments": [(argument.term, argument.help) for argument in command.positionals],
        "options": [(option.term, option.help) for option in command.options],
    }
    longest = max(len(term) for rows in lists.values() for term, _ in rows)
    blocks = [_usage(command, room), *(wrap(text, room) for text in command.paragraphs)]
    blocks += [
        [styled(f"{title}:", BOLD), *_terms(rows, longest, room)]
        for title, rows in lists.items()
        if rows
    ]
    if command.examples:
        blocks.append([styled("examples:", BOLD), *_examples(command.examples, room)])
    blocks += [wrap(text, room) for text in command.notes]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _filled(start: str, pieces: Iterable[str], indent: int, room: int) -> list[str]:
    lines = [start]
    for piece in pieces:
        if len(lines[-1]) + 1 + len(piece) > room:
            lines += (" " * indent + part for part in wrap(piece, room - indent))
        else:
            lines[-1] += f" {piece}"
    return lines


def _usage(command: Command, room: int) -> list[str]:
    indent = len(" ".join(["usage:", *command.words, ""]))
    pieces = [*command.words, *command.usage]
    first, *rest = _filled("usage:", pieces, indent if indent < room / 3 else 4, room)
    return [first.replace("usage:", styled("usage:", BOLD), 1), *rest]


def _terms(rows: Sequence[tuple[str, str]], longest: int, room: int) -> list[str]:
    start = longest + 2 * len(_INDENT)
    lines: list[str] = []
    for term, text in rows:
        if room - start < _LEAST_FOR_TEXT:
            lines += (_INDENT + part for part in wrap(term, room - len(_INDENT)))
            lines += (_INDENT * 2 + part for part in wrap(text, room - 2 * len(_INDENT)))
        else:
            first, *rest = wrap(text, room - start)
            lines += [(_INDENT + term).ljust(start) + first, *(" " * start + p for p in rest)]
    return lines


def _examples(examples: Sequence[tuple[str, str]], room: int) -> list[str]:
    """Notes go beside their commands, or else under them as comments. Each can be pasted."""
    start = max(len(line) for line, _ in examples) + 2 * len(_INDENT)
    if start + max(len(note) for _, note in examples) > room:
        start = max((len(line) for line, note in examples if note), default=0) + 2 * len(_INDENT)
    beside = all(start + len(note) <= room for _, note in examples if note)
    lines = []
    for line, note in examples:
        if note and beside:
            lines.append((_INDENT + line).ljust(start) + styled(note, DIM))
            continue
        lines += _continued(line, room)
        lines += (styled(f"{_INDENT * 2}# {part}", DIM) for part in wrap(note, room - 6) if part)
    return lines


def _continued(line: str, room: int) -> list[str]:
    if len(_INDENT + line) <= room:
        return [_INDENT + line]
    program, *words = re.findall(r"""'[^']*'|"[^"]*"|\S+""", line)
    *broken, last = _filled(_INDENT + program, words, 4, room - len(" \\"))
    return [*(f"{part} \\" for part in broken), last]
