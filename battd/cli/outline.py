"""A parser as plain data. The help, the completions and the man pages are all made from it."""

import argparse
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

_COMMON_FLAGS = ("--json", "--help")


@dataclass(frozen=True, slots=True)
class Argument:
    name: str  # the attribute that it sets
    flags: tuple[str, ...]  # the longest last; none for a positional
    value: str  # such as LEVEL; empty for a switch
    help: str
    required: bool
    repeats: bool  # takes several words
    choices: tuple[str, ...]
    is_path: bool

    @property
    def term(self) -> str:
        return f"{', '.join(self.flags)} {self.value}".strip()

    @property
    def is_common(self) -> bool:
        """Whether every command takes it."""
        return any(flag in _COMMON_FLAGS for flag in self.flags)


@dataclass(frozen=True, slots=True)
class Command:
    words: tuple[str, ...]  # from the program's name on
    aliases: tuple[str, ...]
    summary: str
    paragraphs: tuple[str, ...]
    usage: tuple[str, ...]  # what follows the words, in pieces that should not be broken
    positionals: tuple[Argument, ...]
    options: tuple[Argument, ...]
    commands: tuple["Command", ...]
    sections: Mapping[str, Sequence["Command"]]  # the same commands, under their headings
    examples: tuple[tuple[str, str], ...]  # each with its note
    notes: tuple[str, ...]

    def walk(self) -> Iterator["Command"]:
        yield self
        for command in self.commands:
            yield from command.walk()


def outline(
    parser: argparse.ArgumentParser, summary: str = "", aliases: Sequence[str] = ()
) -> Command:
    chooser = next((a for a in parser._actions if isinstance(a, argparse._SubParsersAction)), None)
    arguments = {
        action: _argument(action)
        for action in parser._actions
        if action is not chooser and action.help != argparse.SUPPRESS
    }
    commands = {c.words[-1]: c for c in _commands(chooser)} if chooser else {}
    headings = getattr(parser, "sections", None) or ({"commands": commands} if commands else {})
    examples, notes = _epilog(parser.epilog or "")
    options = [argument for argument in arguments.values() if argument.flags]
    usage = _usage(parser, arguments)
    if chooser:
        usage.append("COMMAND" if chooser.required else "[COMMAND]")
    return Command(
        words=tuple(parser.prog.split()),
        aliases=tuple(aliases),
        summary=summary,
        paragraphs=_paragraphs(parser.description or ""),
        usage=tuple(usage),
        positionals=tuple(argument for argument in arguments.values() if not argument.flags),
        options=tuple(sorted(options, key=lambda o: (o.is_common, "--help" in o.flags))),
        commands=tuple(commands.values()),
        sections={title: [commands[name] for name in names] for title, names in headings.items()},
        examples=examples,
        notes=notes,
    )


def _commands(chooser: "argparse._SubParsersAction[argparse.ArgumentParser]") -> Iterator[Command]:
    for entry in chooser._choices_actions:
        parser = chooser.choices[entry.dest]
        names = [name for name, other in chooser.choices.items() if other is parser]
        yield outline(parser, (entry.help or "").replace("%%", "%"), names[1:])


def _argument(action: argparse.Action) -> Argument:
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
    text = "show this help" if action.dest == "help" else (action.help or "") % vars(action)
    return Argument(
        name=action.dest,
        flags=tuple(sorted(action.option_strings, key=len)),
        value=value,
        help="show the version" if action.dest == "version" else text,
        required=action.required and action.nargs != argparse.ZERO_OR_MORE,
        repeats=action.nargs in (argparse.ZERO_OR_MORE, argparse.ONE_OR_MORE),
        choices=tuple(map(str, action.choices or ())),
        is_path=action.type is Path or value in ("FILE", "PATH", "PROFILE.csv"),
    )


def _usage(
    parser: argparse.ArgumentParser, arguments: Mapping[argparse.Action, Argument]
) -> list[str]:
    rivals = {
        action: group._group_actions
        for group in parser._mutually_exclusive_groups
        for action in group._group_actions
    }
    pieces = []
    for action, argument in sorted(arguments.items(), key=lambda pair: bool(pair[1].flags)):
        group = [arguments[a] for a in rivals.get(action, [action]) if a in arguments]
        if argument.is_common or argument is not group[0]:
            continue
        text = " | ".join(" ".join([*a.flags[-1:], a.value]).strip() for a in group)
        # A time or a level may be several words too, but is one thing.
        if argument.repeats and argument.name.endswith("s"):
            text += "..."
        pieces.append(text if argument.required else f"[{text}]")
    return pieces


def _paragraphs(text: str) -> tuple[str, ...]:
    return tuple(" ".join(part.split()) for part in text.split("\n\n") if part.strip())


def _epilog(text: str) -> tuple[tuple[tuple[str, str], ...], tuple[str, ...]]:
    if not text.startswith("examples:\n"):
        return (), _paragraphs(text)
    block, _, notes = text.partition("\n\n")
    split = (re.split(r"\s{2,}", line.strip(), maxsplit=1) for line in block.splitlines()[1:])
    return tuple((command, "".join(note)) for command, *note in split), _paragraphs(notes)
