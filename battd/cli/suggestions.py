"""What to offer at each place on a command line, the same in every shell.

A shell's script reads the words so far, and names the place of the cursor after the command:

    battctl/limit|-                      an option
    battctl/limit|--start                that option's value; or a key's, after KEY=
    battctl/config/set|#1|charge.mode    a positional: how many came before it, and the first

The first of `rules` whose pattern matches the place says what to offer.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from battd.cli.outline import Argument, Command
from battd.model.constants import Mode, Policy
from battd.model.settings.layers import SETTINGS
from battd.model.settings.units import OneOf, key_form
from battd.model.settings.value_types import OnOff
from battd.model.snapshot import Wiring
from battd.sim.laptop import MODELS
from battd.sim.pack.firmware.defect_names import Defect
from battd.sim.pack.physics.faults import InjectedFault

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_TIMES = ("tomorrow", "tonight", "noon", *_DAYS)
_SETTABLE = [k for k in SETTINGS if not SETTINGS[k].file_only]

# By command and argument. These are read as people type them, so argparse has no `choices`.
VALUES: Mapping[tuple[str, str], Iterable[str]] = {
    ("limit", "level"): ("60", "70", "80", "90", "100", "cv", "off"),
    ("limit", "start"): ("auto",),
    ("limit", "until"): _TIMES,
    ("mode", "name"): Mode,
    ("full", "by"): _TIMES,
    ("deadline add", "by"): _TIMES,
    ("deadline move", "by"): _TIMES,
    ("schedule add", "when"): ("daily", "weekdays", "weekends", *_DAYS),
    ("config show", "keys"): SETTINGS,
    ("config set", "words"): _SETTABLE,
    ("config reset", "keys"): _SETTABLE,
    ("policy", "name"): Policy,
    ("replay", "mode"): Mode,
    ("demo", "laptop"): ("list", *MODELS),
    ("sim pack", "wiring"): Wiring,
    ("sim pack", "break_rule"): Defect,
    ("sim compare", "wiring"): Wiring,
    ("sim ctl fault", "name"): InjectedFault,
}


@dataclass(frozen=True, slots=True)
class Rule:
    patterns: tuple[str, ...]  # a last `*` matches anything
    words: Mapping[str, str] = field(default_factory=dict)  # each with its description
    files: bool = False


def path_of(command: Command) -> str:
    return "/".join(command.words)


def rules(root: Command) -> list[Rule]:
    found = [*_setting_values(), *_policy_parameters()]
    for command in root.walk():
        found += _rules_of(command)
    return [rule for rule in found if rule.words or rule.files]


def _rules_of(command: Command) -> Iterator[Rule]:
    path = path_of(command)
    yield Rule((f"{path}|-",), {option.flags[-1]: option.help for option in command.options})
    yield Rule((f"{path}|#*",), {sub.words[-1]: sub.summary for sub in command.commands})
    for option in command.options:
        if option.value:
            yield _rule(command, option, *(f"{path}|{flag}" for flag in option.flags))
    for number, argument in enumerate(command.positionals):
        is_list = argument.repeats and argument.name in ("keys", "files")
        yield _rule(command, argument, f"{path}|#*" if is_list else f"{path}|#{number}|*")


MEANINGS = {key: setting.help for key, setting in SETTINGS.items()}


def _rule(command: Command, argument: Argument, *patterns: str) -> Rule:
    values = argument.choices or VALUES.get((" ".join(command.words[1:]), argument.name), ())
    return Rule(patterns, {str(v): MEANINGS.get(v, "") for v in values}, argument.is_path)


def _setting_values() -> Iterator[Rule]:
    for key in _SETTABLE:
        typed = SETTINGS[key]
        words = [typed.unset] if typed.unset else []
        if isinstance(typed.value_type, OneOf):
            words += typed.value_type.names
        elif isinstance(typed.value_type, OnOff):
            words += ("on", "off")
        places = (f"battctl/config/set|#1|{key}", f"battctl/config/set|{key}")
        yield Rule(places, dict.fromkeys(words, ""))


def _policy_parameters() -> Iterator[Rule]:
    for policy in Policy:
        prefix = f"discharge.{key_form(policy)}."
        own = {f"{k.removeprefix(prefix)}=": MEANINGS.get(k, "") for k in SETTINGS if prefix in k}
        yield Rule(tuple(f"battctl/policy|#{n}|{policy}" for n in range(1, len(own) + 1)), own)
