"""Completion scripts. They hold all that they offer, so Tab starts no Python and asks no daemon."""

import shlex
from collections.abc import Callable, Iterable

from battd.cli.outline import Command
from battd.cli.suggestions import Rule, path_of, rules

_BASH = """\
# Completes battctl in bash. Made by `battctl completions bash`.
_battctl() {
    local at=battctl pending= count=0 first= previous= word place offers= files=
    local current=${COMP_WORDS[COMP_CWORD]-}
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $word == = ]]; then  # bash makes a word of it
            pending=$previous
        elif [[ $pending ]]; then
            pending=
        else
            case "$at|$word" in
@WALK@
                *'|-'*) ;;
                *) count=$((count + 1)) first=${first:-$word} ;;
            esac
        fi
        previous=$word
    done
    if [[ $current == = ]]; then
        pending=$previous current=
    fi
    if [[ $pending ]]; then
        place="$at|$pending"
    elif [[ $current == -* ]]; then
        place="$at|-"
    else
        place="$at|#$count|$first"
    fi
    case $place in
@OFFER@
    esac
    COMPREPLY=()
    if [[ $files ]]; then
        compopt -o default 2>/dev/null
        return 0
    fi
    local IFS=' '
    for word in $offers; do
        [[ $word == "$current"* ]] && COMPREPLY+=("$word")
    done
    [[ ${COMPREPLY[0]-} == *= ]] && compopt -o nospace 2>/dev/null
    return 0
}
complete -F _battctl battctl
"""

_ZSH = """\
#compdef battctl
# Completes battctl in zsh. Made by `battctl completions zsh`.
_battctl() {
    local at=battctl pending= count=0 first= word place files=
    local -a offers
    for word in "${(@Q)words[2,CURRENT-1]}"; do
        if [[ -n $pending ]]; then
            pending=
        else
            case "$at|$word" in
@WALK@
                *'|-'*) ;;
                *) count=$((count + 1)) first=${first:-$word} ;;
            esac
        fi
    done
    if [[ $PREFIX == *=* ]]; then
        pending=${PREFIX%%=*}
        compset -P 1 '*='
    fi
    if [[ -n $pending ]]; then
        place="$at|$pending"
    elif [[ $PREFIX == -* ]]; then
        place="$at|-"
    else
        place="$at|#$count|$first"
    fi
    case $place in
@OFFER@
    esac
    if [[ -n $files ]]; then
        _files
    elif [[ ${offers[1]%%:*} == *= ]]; then
        _describe -V battctl offers -S ''
    else
        _describe -V battctl offers
    fi
}
if [[ ${zsh_eval_context[-1]} == loadautofunc ]]; then
    _battctl "$@"
else
    compdef _battctl battctl
fi
"""

_FISH = """\
# Completes battctl in fish. Made by `battctl completions fish`.
function __battctl_offers
    set -l at battctl
    set -l count 0
    set -l first ''
    set -l pending ''
    for word in (commandline -opc)[2..]
        if test -n "$pending"
            set pending ''
            continue
        end
        switch "$at|$word"
@WALK@
            case '*|-*'
            case '*'
                set count (math $count + 1)
                test -n "$first"; or set first $word
        end
    end
    set -l current (commandline -ct)
    set -l place "$at|#$count|$first"
    set -l lead ''
    if set -l parts (string split -m1 = -- "$current")
        set place "$at|$parts[1]"
        set lead "$parts[1]="
        set current $parts[2]
    else if test -n "$pending"
        set place "$at|$pending"
    else if string match -q -- '-*' "$current"
        set place "$at|-"
    end
    set -l offers
    switch $place
@OFFER@
    end
    string join \\n -- $lead$offers
end
complete -c battctl -e
complete -c battctl -f -k -a '(__battctl_offers)'
"""


def script(shell: str, root: Command) -> str:
    return {"bash": _bash, "zsh": _zsh, "fish": _fish}[shell](root)


def _steps(root: Command) -> list[tuple[list[str], str | None]]:
    """Words that lead to a command, with its path; and, with None, options that take a value."""
    steps: list[tuple[list[str], str | None]] = []
    for command in root.walk():
        at = path_of(command)
        for sub in command.commands:
            steps.append(([f"{at}|{name}" for name in (sub.words[-1], *sub.aliases)], path_of(sub)))
        if flags := [f"{at}|{flag}" for o in command.options if o.value for flag in o.flags]:
            steps.append((flags, None))
    return steps


def _filled(template: str, walk: Iterable[str], offer: Iterable[str]) -> str:
    return template.replace("@WALK@", "\n".join(walk)).replace("@OFFER@", "\n".join(offer))


def _arm(patterns: Iterable[str], action: str, indent: int) -> str:
    quoted = (shlex.quote(p.removesuffix("*")) + "*" * p.endswith("*") for p in patterns)
    return f"{' ' * indent}{' | '.join(quoted)}) {action} ;;"


def _bourne(template: str, root: Command, offers: Callable[[Rule], str]) -> str:
    return _filled(
        template,
        (
            _arm(w, f"at={to} count=0 first=" if to else "pending=$word", 16)
            for w, to in _steps(root)
        ),
        (_arm(r.patterns, "files=1" if r.files else f"offers={offers(r)}", 8) for r in rules(root)),
    )


def _bash(root: Command) -> str:
    return _bourne(_BASH, root, lambda rule: shlex.quote(" ".join(rule.words)))


def _zsh(root: Command) -> str:
    def offers(rule: Rule) -> str:
        described = (f"{word}:{text}" if text else word for word, text in rule.words.items())
        return f"({shlex.join(described)})"

    return _bourne(_ZSH, root, offers)


def _fish_word(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def _fish(root: Command) -> str:
    def case(patterns: Iterable[str], action: str, indent: int) -> str:
        margin = " " * indent
        return f"{margin}case {' '.join(map(_fish_word, patterns))}\n{margin}    {action}"

    def offers(rule: Rule) -> str:
        if rule.files:
            return '(__fish_complete_path "$current")'
        return " ".join(_fish_word(f"{w}\t{text}".rstrip()) for w, text in rule.words.items())

    enter = "set at {}; set count 0; set first ''"
    return _filled(
        _FISH,
        (case(w, enter.format(to) if to else "set pending $word", 12) for w, to in _steps(root)),
        (case(rule.patterns, f"set offers {offers(rule)}", 8) for rule in rules(root)),
    )
