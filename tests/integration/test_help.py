"""Every command's help has examples, and the examples are commands that battctl takes."""

import argparse
import re
import shlex

import pytest

from battd.cli.main import build_parser, main


def commands(parser, words=()):
    yield words
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                yield from commands(child, (*words, name))


def help_text(capsys, *words):
    with pytest.raises(SystemExit) as ending:
        main(words)
    assert ending.value.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("words", list(commands(build_parser())), ids=" ".join)
def test_help_shows_examples_that_parse(words, capsys):
    text = help_text(capsys, *words, "--help")
    assert "--json" in text
    assert help_text(capsys, "help", *words) == text
    examples = text.partition("examples:\n")[2].partition("\n\n")[0].splitlines()
    assert examples
    for example in examples:
        program, *arguments = shlex.split(
            re.split(r"  |[|>]", example.strip().removeprefix("sudo "))[0]
        )
        assert program == "battctl"
        assert callable(build_parser().parse_args(arguments).run)
