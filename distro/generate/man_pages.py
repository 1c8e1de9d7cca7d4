"""Writes docs/man/ from its templates, the parsers and the settings. Run it as a module.

In a template, `@NAME@` stands for a generated part, and `@EXAMPLE text` is a line to show as it is.
"""

import re
import textwrap
from collections.abc import Iterator
from itertools import groupby

from battd import __version__
from battd.cli import main as battctl
from battd.cli.outline import Argument, Command, outline
from battd.daemon import main as battd
from battd.model.settings.layers import RATE_COLUMNS, RATES_KEY, SETTINGS, Layers
from battd.tray import main as tray
from testbed import REPOSITORY

MAN = REPOSITORY / "docs/man"

_EXAMPLE_WIDTH = 67  # what an 80-column page leaves
_MOST_SUBSECTIONS = 5  # more commands than this are a list
_ESCAPES = str.maketrans(
    {"\\": r"\e", "-": r"\-", "'": r"\(aq", '"': r"\(dq", "~": r"\(ti", "°": r"\(de"}
)
_HEADINGS = {
    "look": "COMMANDS THAT SHOW",
    "charge": "COMMANDS FOR CHARGING",
    "set up": "COMMANDS FOR SETTING UP",
    "packs of several clusters": "COMMANDS FOR PACKS",
    "try it without a battery": "COMMANDS THAT NEED NO BATTERY",
}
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


def _literal(text: str) -> str:
    escaped = re.sub(r"[^ -~]", lambda c: rf"\[u{ord(c[0]):04X}]", text.translate(_ESCAPES))
    return rf"\&{escaped}" if escaped[:1] in ("", ".") else escaped


def _prose(text: str) -> str:
    """A sentence a line, as roff likes it, with code and options in bold."""
    sentences = map(_literal, re.split(r"(?<=\.) (?=[A-Z`])", text))
    code = r"`(.+?)`|(?<!\S)((?:\\-){2}\w(?:\w|\\-)*)"
    return re.sub(code, lambda found: rf"\fB{found[1] or found[2]}\fR", "\n".join(sentences))


def _sentence(text: str) -> str:
    return _prose(f"{text[0].upper()}{text[1:]}.")


def _syntax(text: str) -> str:
    """What is typed as it stands is bold, and what stands for a value is in italics."""
    word = r"(?<![\w-])(?:(-*[a-z][a-z-]*)|([A-Z]+(?:\.[a-z]+)?))"
    marked = re.sub(word, lambda w: f"<B{w[1]}>" if w[1] else f"<I{w[2]}>", text)
    return re.sub(r"<([BI])(.*?)>", r"\\f\1\2\\fR", marked.replace("-", r"\-"))


def _synopsis(command: Command) -> str:
    """A line may break between arguments, and between alternatives."""
    pieces = (_syntax(p).replace(" ", r"\ ").replace("|\\ ", "| ") for p in command.usage)
    return " ".join([_syntax(" ".join(command.words)), *pieces])


def _display(lines: list[str]) -> list[str]:
    return [".RS 4", ".EX", *map(_literal, lines), ".EE", ".RE"]


def _arguments(arguments: list[Argument]) -> list[str]:
    return [line for a in arguments for line in (".TP", _syntax(a.term), _prose(a.help))]


def _examples(command: Command) -> list[str]:
    """Notes are comments: beside their commands if all fit, or else under them."""
    start = max((len(line) for line, note in command.examples if note), default=0)
    beside = all(start + len(f"  # {note}") <= _EXAMPLE_WIDTH for _, note in command.examples)
    lines = []
    for line, note in command.examples:
        if not note:
            lines.append(line)
        else:
            lines += [f"{line:{start}}  # {note}"] if beside else [line, f"    # {note}"]
    return _display(lines)


def _command(command: Command) -> list[str]:
    name = " ".join(command.words)
    lines = [f".SS {_literal(name.removeprefix('battctl '))}"]
    lines += [".in +4n", ".ti -4n", _synopsis(command), ".in"]
    for paragraph in command.paragraphs:
        lines += [".PP", _prose(paragraph)]
    if command.aliases:
        lines.append(_prose(f"It is also called `{'`, `'.join(command.aliases)}`."))
    options = [option for option in command.options if not option.is_common]
    lines += _arguments([*command.positionals, *options])
    is_listed = len(command.commands) > _MOST_SUBSECTIONS
    for sub in command.commands if is_listed else ():
        term = " ".join([sub.words[-1], *(p for p in sub.usage if p not in command.usage)])
        named = (f"{argument.value}: {argument.help}" for argument in sub.positionals)
        lines += [".TP", _syntax(term), "\n.br\n".join(map(_prose, [sub.summary, *named]))]
    if (options or not command.commands) and any(line != name for line, _ in command.examples):
        lines += [".PP", "For example:", *_examples(command)]
    for sub in () if is_listed else command.commands:
        lines += _command(sub)
    return lines


def _program(command: Command) -> dict[str, list[str]]:
    return {
        "SYNOPSIS": [_synopsis(command)],
        "DESCRIPTION": ["\n.PP\n".join(map(_prose, command.paragraphs))],
        "OPTIONS": _arguments(list(command.options)),
        "EXAMPLES": _examples(command),
        "COMMANDS": [
            line
            for title, commands in command.sections.items()
            for part in ([f".SH {_HEADINGS[title]}"], *map(_command, commands))
            for line in part
        ],
    }


def _setting(name: str, default: str | None, meaning: str, allowed: str) -> list[str]:
    term = rf"\fB{name}\fR" + (f" = {_literal(default)}" if default else "")
    return [".TP", term, _sentence(meaning), _prose(f"Allowed: {allowed}.")]


def _settings() -> dict[str, list[str]]:
    described = {setting.key: setting for setting in Layers().describe()}
    rates, lines = described.pop(RATES_KEY), []
    for section, own in groupby(described.values(), lambda s: s.key.rpartition(".")[0]):
        lines.append(f".SS [{section}]")
        if section in _SECTIONS:
            lines.append(_prose(_SECTIONS[section]))
        for setting in own:
            default = setting.value if setting.value.isdigit() else f'"{setting.value}"'
            name = setting.key.rpartition(".")[2]
            lines += _setting(name, default, SETTINGS[setting.key].help, setting.allowed)
    rows = [_prose(f"The default is {rates.value}.")]
    for name, kind in RATE_COLUMNS.items():
        rows += _setting(name, None, _RATES[name], kind.allowed)
    return {"SETTINGS": lines, "RATES": rows}


def _filled(name: str, parts: dict[str, list[str]]) -> str:
    def display(found: re.Match[str]) -> str:
        lines = [line.removeprefix("@EXAMPLE")[1:] for line in found[0].splitlines()]
        return "\n".join(_display(lines)) + "\n"

    title, _, body = (MAN / f"templates/{name}.in").read_text().partition("\n")
    body = re.sub(r"(?m)(^@EXAMPLE( .*)?\n)+", display, body)
    body = re.sub(r"(?m)^@([A-Z]+)@$", lambda found: "\n".join(parts[found[1]]), body)
    notice = (
        rf".\" Made from templates/{name}.in by `python -m distro.generate.man_pages`. Do not edit."
    )
    # Neither hyphenated nor justified, so that keys and options can be searched for.
    layout = [".nr HY 0", ".nh", ".ds AD l", ".ad l"]
    lines = [notice, title.replace("@VERSION@", __version__), *layout, *_folded(body)]
    return "\n".join(lines) + "\n"


def _folded(body: str) -> Iterator[str]:
    """Running text in source lines of at most 80 bytes, as mandoc asks."""
    is_example, before = False, ""
    for line in body.splitlines():
        is_example = {".EX": True, ".EE": False}.get(line, is_example)
        if is_example or line.startswith(".") or before == ".TP":
            yield line
        else:
            for part in textwrap.wrap(
                line.replace("\\ ", "\0"), 70, break_on_hyphens=False, break_long_words=False
            ):
                yield "\\&" * part.startswith(".") + part.replace("\0", "\\ ")
        before = line


def pages() -> dict[str, str]:
    parts = {
        "battctl.1": _program(outline(battctl.build_parser())),
        "battd.8": _program(outline(battd.build_parser())),
        "battd-tray.1": _program(outline(tray.build_parser())),
        "battd.toml.5": _settings(),
    }
    return {name: _filled(name, own) for name, own in parts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (MAN / name).write_text(text, encoding="ascii")
