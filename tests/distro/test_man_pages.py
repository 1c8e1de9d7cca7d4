"""The man pages are current, complete and well formed."""

import argparse
import re
import shutil
import subprocess

import pytest

from battd.cli.main import build_parser
from battd.model.settings.layers import Layers, Source
from battd.store.config import parse_config
from distro.generate.man_pages import MAN, PROGRAMS, page, walk
from testbed.processes import cannot_run

PAGES = {name: page(name) for name in (*PROGRAMS, "battd.toml.5")}


def mandoc(name, *options):
    if not shutil.which("mandoc"):
        cannot_run("mandoc is not installed")
    done = subprocess.run(["mandoc", *options], input=PAGES[name], capture_output=True, text=True)
    return re.sub(".\b", "", done.stdout + done.stderr)


@pytest.mark.parametrize("name", PROGRAMS)
def test_each_committed_page_is_current(name):
    assert (MAN / name).read_text() == PAGES[name], "run `make man`"


@pytest.mark.parametrize("name", PAGES)
def test_mandoc_has_no_complaint(name):
    complaints = mandoc(name, "-Tlint").splitlines()
    assert [line for line in complaints if "date in the future" not in line] == []  # a slow clock


def test_battctls_page_has_every_command_with_its_options_and_examples():
    text = mandoc("battctl.1", "-Tascii", "-Owidth=200")
    pieces = re.split(r"(?m)^   (battctl [a-z ]+?)(?: \(.*\))?$", text)
    sections = dict(zip(["battctl", *pieces[1::2]], pieces[::2], strict=True))
    root, *commands = walk(build_parser())
    assert sections.keys() == {command.prog for command in (root, *commands)}
    for command in commands:
        for action in command._actions:
            if action.help != argparse.SUPPRESS and action.dest not in ("help", "json"):
                assert all(flag in sections[command.prog] for flag in action.option_strings)
        for example in command.epilog.splitlines()[1:]:
            wanted = " ".join(example.partition("  ")[0].split())
            shown = " ".join(sections[command.prog].replace(" \\\n", " ").split())
            assert wanted in f"{command.prog} {shown}"
    assert all(flag in sections["battctl"] for flag in ("--json", "--version", "--help"))


def test_the_configs_page_gives_defaults_that_can_be_pasted():
    text = (
        mandoc("battd.toml.5", "-Tutf8").partition("SETTINGS")[2].partition("[[charge.rates]]")[0]
    )
    pasted = parse_config("\n".join(re.findall(r"(?m)^ +(\[[\w.]+\]|\w+ = \S+)$", text)))
    assert len(pasted) == len(Layers().describe()) - 1  # all but the rates
    assert Layers({Source.CONFIG: pasted}).settings == Layers().settings
