"""argparse's help, with examples that can still be pasted on a narrow terminal."""

import argparse
import re
from collections.abc import Iterable
from typing import Any

from battd.cli.output.terminal import canvas_width, wrap

EXAMPLES = "examples:\n"  # starts an epilog, in which two spaces set a note apart from its command
_WIDEST = 100


class HelpFormatter(argparse.HelpFormatter):
    def __init__(self, prog: str, width: int | None = None) -> None:
        width = width or min(canvas_width(), _WIDEST)
        super().__init__(prog, width=width, max_help_position=25 if width >= 50 else 4)

    def _format_usage(
        self,
        usage: str | None,
        actions: Iterable[argparse.Action],
        groups: Iterable[Any],
        prefix: str | None,
    ) -> str:
        """Leaves out the options that every command has, and breaks a long command's name."""
        own = [action for action in actions if action.dest not in ("help", "json")]
        # Pythons differ in how they show a group that has a positional, and man pages must not.
        groups = [group for group in groups if all(a.option_strings for a in group._group_actions)]
        lines = super()._format_usage(usage, own, groups, prefix).split("\n")
        for number, line in enumerate(lines):
            if len(re.sub("\033\\[.*?m", "", line)) > self._width:  # Python 3.14 adds colour
                lines[number] = "\n    ".join(wrap(line, self._width - 4))
        return "\n".join(lines)

    def _get_default_metavar_for_positional(self, action: argparse.Action) -> str:
        return action.dest.upper()

    def _format_args(self, action: argparse.Action, default_metavar: str) -> str:
        name = str(action.metavar or default_metavar)
        if action.nargs in ("+", "*", argparse.PARSER):
            # A time or a level may take several words, but is one value.
            name += "..." * action.dest.endswith("s")
            is_optional = action.nargs == "*" or not (action.required or action.option_strings)
            return f"[{name}]" if is_optional else name
        return super()._format_args(action, default_metavar)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return wrap(" ".join(text.split()), width)  # textwrap would break --follow at a hyphen

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        blocks = (
            [EXAMPLES.strip(), *example_lines(block, width)]
            if block.startswith(EXAMPLES)
            else self._split_lines(block, width)
            for block in text.split("\n\n")
        )
        return "\n\n".join(map("\n".join, blocks))


def example_lines(block: str, width: int) -> list[str]:
    """Notes become comments: beside their commands if all fit, and otherwise under them."""
    examples = [line.strip().partition("  ") for line in block.splitlines()[1:]]
    column = max((len(command) for command, _, note in examples if note), default=0)
    beside = all(column + len(f"    # {note.strip()}") <= width for *_, note in examples if note)
    lines = []
    for command, _, note in examples:
        if note and beside:
            lines.append(f"  {command:{column}}  # {note.strip()}")
        else:
            lines += _continued(command, width)
            lines += (f"    # {part}" for part in wrap(note.strip(), width - 6) if part)
    return lines


def _continued(command: str, width: int) -> list[str]:
    """Breaks a long command with backslashes, but never inside quotes."""
    if len(command) + 2 <= width:
        return [f"  {command}"]
    lines = [" "]
    for word in re.findall(r"""'[^']*'|"[^"]*"|\S+""", command):
        if len(f"{lines[-1]} {word} \\") > width:
            lines[-1:] = [f"{lines[-1]} \\", "   "]
        lines[-1] += f" {word}"
    return lines
