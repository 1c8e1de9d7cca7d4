"""An argument parser whose errors are one line, and whose every command takes --json."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn, TypeAlias

from battd.model.text import listed, printable
from battd.model.units import did_you_mean

Commands: TypeAlias = "argparse._SubParsersAction[Any]"


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        # `-5m` is a value, not an option, and the value's own error says more.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        self.set_defaults(parser=self)  # the innermost command's wins
        # Suppressed, so that a command's default does not undo `battctl --json COMMAND`.
        self.add_argument(
            "--json",
            action="store_true",
            default=argparse.SUPPRESS,
            help="print JSON, for programs",
        )

    def error(self, message: str) -> NoReturn:
        if choice := re.search(r"invalid choice: '(.*?)'.*\(choose from (.*)\)", message):
            names = re.findall(r"[\w-]+", choice[2])
            hint = did_you_mean(choice[1].lower(), names) or f"; allowed: {listed(names, 'or')}"
            message = f"'{choice[1]}' is not a command{hint}"
        self.exit(2, f"battctl: {printable(message)}; see {self.prog} --help\n")


def add_command(
    commands: Commands, name: str, summary: str, *examples: str, aliases: Sequence[str] = ()
) -> Parser:
    parser: Parser = commands.add_parser(
        name,
        aliases=aliases,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="\n  ".join(["examples:", *examples]),
    )
    return parser
