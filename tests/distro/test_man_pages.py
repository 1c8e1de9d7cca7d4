"""The man pages are current and well formed."""

import re
import shutil
import subprocess

import pytest

from battd.cli.main import build_parser
from battd.cli.outline import outline
from battd.model.settings.layers import Layers, Source
from battd.store.config import parse_config
from distro.generate.man_pages import MAN, pages
from testbed.processes import cannot_run

PAGES = pages()


def mandoc(name, *options):
    if not shutil.which("mandoc"):
        cannot_run("mandoc is not installed")
    done = subprocess.run(["mandoc", *options, MAN / name], capture_output=True, text=True)
    return re.sub(".\b", "", done.stdout + done.stderr)


@pytest.mark.parametrize("name", PAGES)
def test_each_page_is_current(name):
    assert (MAN / name).read_text() == PAGES[name], "run `python -m distro.generate.man_pages`"


@pytest.mark.parametrize("name", PAGES)
def test_mandoc_has_no_complaint(name):
    complaints = mandoc(name, "-Tlint").splitlines()
    assert [line for line in complaints if "date in the future" not in line] == []  # a slow clock


def test_battctls_page_names_every_command_and_option():
    text = mandoc("battctl.1", "-Tascii")
    for command in outline(build_parser()).walk():
        assert re.search(rf"(?m)^ +(battctl .*)?\b{command.words[-1]}\b", text), command.words
        assert [flag for o in command.options for flag in o.flags if flag not in text] == []


def test_the_configs_page_gives_defaults_that_can_be_pasted():
    text = (
        mandoc("battd.toml.5", "-Tutf8").partition("SETTINGS")[2].partition("[[charge.rates]]")[0]
    )
    pasted = parse_config("\n".join(re.findall(r"(?m)^ +(\[[\w.]+\]|\w+ = \S+)$", text)))
    assert len(pasted) == len(Layers().describe()) - 1  # all but the rates
    assert Layers({Source.CONFIG: pasted}).settings == Layers().settings
