"""Makes the man pages from the templates in docs/man, where a line `@NAME@` is a generated part.

`make man` writes the programs' pages, which are committed: argparse-manpage has no wheel, and an
install takes only wheels. The settings' page does not need it, so `make install` makes that one, by
running this file in the new release with the argument `battd.toml.5`, which prints it.
"""

import argparse
import functools
import re
import sys
import textwrap
from collections.abc import Iterator
from itertools import chain, groupby
from pathlib import Path

import battd.cli.main
import battd.daemon.main
import battd.tray.main
from battd import __version__
from battd.cli.help_formatter import EXAMPLES, HelpFormatter, example_lines
from battd.model.settings.layers import RATE_COLUMNS, RATES_KEY, SETTINGS, Layers

MAN = Path(__file__).parents[2] / "docs/man"
PROGRAMS = {
    "battctl.1": battd.cli.main.build_parser,
    "battd.8": battd.daemon.main.build_parser,
    "battd-tray.1": battd.tray.main.build_parser,
}

_EXAMPLE_WIDTH = 71  # what an 80-column page leaves
_SECTIONS = {
    "discharge": "Voltages here and in the policies' own sections are for one cell.",
    "balance": "For packs whose controller has shunts.",
    "reserve": "The desktop cannot see a pack, so battd itself acts when one runs low.",
}
_RATES = {
    "from_temperature": "the row applies from this temperature up",
    "below_cell_voltage": "and while the cells are below this; it may be left out",
    "current": "the current; 0 means that the charger does not charge",
}


def walk(parser: argparse.ArgumentParser) -> Iterator[argparse.ArgumentParser]:
    """The parser and all its subcommands."""
    yield parser
    for action in parser._actions:
        if action.nargs == argparse.PARSER:
            for command in dict.fromkeys(action.choices.values()):
                yield from walk(command)


def _examples(parser: argparse.ArgumentParser) -> str:
    block = (parser.epilog or EXAMPLES).partition("\n\n")[0]
    return "\n".join([".EX", *example_lines(block, _EXAMPLE_WIDTH), ".EE"])


def _prepare(command: argparse.ArgumentParser, is_subcommand: bool) -> None:
    """argparse-manpage would leave out examples, and repeat each summary and --json."""
    command.formatter_class = functools.partial(HelpFormatter, width=1000)
    command.description = " ".join(command.description.split())
    if is_subcommand and command.epilog != EXAMPLES + command.prog:
        command.description += f"\n\n{_examples(command)}"
    for action in command._actions:
        if action.nargs == argparse.PARSER:
            for entry in action._choices_actions:
                entry.help = None
            for name in chain(*getattr(command, "sections", {}).values()):  # in the help's order
                action.choices[name] = action.choices.pop(name)
        elif is_subcommand and action.dest == "json":
            action.help = argparse.SUPPRESS
        elif not action.option_strings:
            action.metavar = action.metavar or action.dest.upper()


def _program(parser: argparse.ArgumentParser) -> dict[str, str]:
    """argparse-manpage's sections, by heading."""
    from argparse_manpage.manpage import Manpage

    for command in list(walk(parser)):
        _prepare(command, command is not parser)
    roff = str(Manpage(parser, format="single-commands-section"))
    roff = re.sub(r"(?m)^usage: [a-z ]*$", "", roff)  # it would only repeat the heading
    roff = re.sub(r"(?m)^usage: (.*)", r"\\fB\1\\fR", roff)
    _, *pieces = re.split(r"(?m)^\.SH\s(.*)\n", roff)
    parts = dict(zip(pieces[::2], pieces[1::2], strict=True))
    return parts | {"EXAMPLES": _examples(parser).replace("-", r"\-")}


def _setting(name: str, default: str | None, meaning: str, allowed: str) -> list[str]:
    term = rf"\fB{name}\fR" + (f" = {default}" if default else "")
    lines = [".TP", term, f"{meaning[0].upper()}{meaning[1:]}.", f"Allowed: {allowed}."]
    return [line.replace("-", r"\-") for line in lines]


def _settings() -> dict[str, str]:
    described = {setting.key: setting for setting in Layers().describe()}
    rates, lines = described.pop(RATES_KEY), []
    for section, own in groupby(described.values(), lambda s: s.key.rpartition(".")[0]):
        lines.append(f".SS [{section}]")
        if section in _SECTIONS:
            lines.append(_SECTIONS[section])
        for setting in own:
            default = setting.value if setting.value.isdigit() else f'"{setting.value}"'
            name = setting.key.rpartition(".")[2]
            lines += _setting(name, default, SETTINGS[setting.key].help, setting.allowed)
    rows = [f"The default is {rates.value}."]
    for name, kind in RATE_COLUMNS.items():
        rows += _setting(name, None, _RATES[name], kind.allowed)
    return {"SETTINGS": "\n".join(lines), "RATES": "\n".join(rows)}


def _tidied(roff: str) -> str:
    """In ASCII, with code in bold, and with no blank or long lines, which mandoc warns of."""
    roff = re.sub(r"`(.+?)`", r"\\fB\1\\fR", roff).replace("'", r"\(aq").replace("~", r"\(ti")
    roff = re.sub(r"[^\n -~]", lambda found: rf"\[u{ord(found[0]):04X}]", roff)
    roff = re.sub(r"\n\n+(?=\.(TP|S[SH]|RE))", "\n", roff.strip())
    roff = re.sub(r"(?m)^(\.SS .*)\n\n+", r"\1\n", roff)
    lines, is_example = [""], False
    for line in re.sub(r"\n\n+", "\n.PP\n", roff).splitlines():
        is_example = {".EX": True, ".EE": False}.get(line, is_example)
        if is_example or line.startswith(".") or lines[-1] == ".TP":
            lines.append(line)
        else:
            parts = textwrap.wrap(line, 70, break_on_hyphens=False, break_long_words=False)
            lines += ("\\&" * part.startswith(".") + part for part in parts)
    return "\n".join(lines[1:])


def page(name: str) -> str:
    parts = _program(PROGRAMS[name]()) if name in PROGRAMS else _settings()
    title, _, body = (MAN / f"{name}.in").read_text().partition("\n")
    body = re.sub(r"(?m)^@([A-Z]+)@$", lambda found: parts[found[1]].strip(), body)
    # Neither hyphenated nor justified, so that keys and options can be searched for.
    layout = [".nr HY 0", ".nh", ".ds AD l", ".ad l"]
    notice = rf".\" Generated from {name}.in. Do not edit."
    return "\n".join([notice, title.replace("@VERSION@", __version__), *layout, _tidied(body), ""])


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(page(sys.argv[1]), end="")
    else:
        for name in PROGRAMS:
            (MAN / name).write_text(page(name), encoding="ascii")
