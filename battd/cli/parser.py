"""An argument parser whose errors are one line, and whose every command takes --json."""

import argparse
import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, TypeAlias

from battd.model.text import listed, printable, quoted

Commands: TypeAlias = "argparse._SubParsersAction[Any]"

# It lays out no help; given no width, it would import shutil to find one.
_FORMATTER = functools.partial(argparse.HelpFormatter, width=1000)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=_FORMATTER, **options)
        self.sections: Mapping[str, Sequence[str]] = {}  # headings for a long list of commands
        # `-5m` is a value, not an option, and the value's own error says more.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        self.set_defaults(parser=self)  # the innermost command's wins
        # Suppressed, so that a command's default does not undo `battctl --json COMMAND`.
        self._json = self.add_argument(
            "--json",
            action="store_true",
            default=argparse.SUPPRESS,
            help="print JSON, for programs",
        )

    def hide_json(self) -> None:
        """For a command that refuses it."""
        self._json.help = argparse.SUPPRESS

    def format_help(self) -> str:
        from battd.cli.help_text import help_text

        return help_text(self)

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is None or value in action.choices:
            return
        from battd.model.settings.units import did_you_mean

        names = [str(name) for name in action.choices]
        hint = did_you_mean(str(value).lower(), names) or f"; allowed: {listed(names, 'or')}"
        noun = "command" if action.nargs == argparse.PARSER else action.dest
        self.error(f"{quoted(value)} is not a {noun}{hint}")

    def error(self, message: str) -> NoReturn:
        if missing := re.fullmatch("the following arguments are required: (.*)", message):
            names = [name if name[0] == "-" else name.upper() for name in missing[1].split(", ")]
            message = f"{listed(names)} {'is' if len(names) == 1 else 'are'} missing"
        message = re.sub(r"^argument (\S+): expected .* argument$", r"\1 needs a value", message)
        message = re.sub(r"^argument \S+: invalid int value: (.*)", r"\1 is not a number", message)
        self.exit(2, f"battctl: {printable(message)}; see {self.prog} --help\n")


def add_command(
    commands: Commands,
    name: str,
    summary: str,
    *examples: str,
    aliases: Sequence[str] = (),
    details: str = "",
) -> Parser:
    """In an example, two spaces or more set a note apart from the command."""
    parser: Parser = commands.add_parser(
        name,
        aliases=aliases,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}. {details}".rstrip(),
        epilog="\n  ".join(["examples:", *examples]),
    )
    return parser
