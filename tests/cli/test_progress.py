"""Long commands draw a bar on standard error, if that is a terminal."""

import io
import sys

import pytest

from battd.cli.main import main
from battd.cli.output.progress import progress_bar

TRACE = "time,percent,on_ac\n2024-03-01T19:05:00Z,41,1\n2024-03-01T19:25:00Z,60,1\n"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Runs a command on a trace, and gives what it wrote to standard error."""
    monkeypatch.setenv("TERM", "xterm")
    (path := tmp_path / "trace.csv").write_text(TRACE)

    def drawn(stream, *words):
        monkeypatch.setattr(sys, "stderr", stream)
        assert main([*words, str(path)]) == 0
        return stream.getvalue()

    return drawn


def test_a_replay_draws_a_bar_only_on_a_terminal_and_without_json(drawn):
    bar = drawn(Terminal(), "replay")
    assert "Replaying" in bar
    assert "100%" in bar
    assert drawn(Terminal(), "replay", "--json") == drawn(io.StringIO(), "replay") == ""


def test_an_import_does_too(drawn, rig, monkeypatch):
    rig.add_laptop()
    rig.start()
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", rig.address)
    bar = drawn(Terminal(), "history", "import")
    assert "Importing" in bar
    assert "100%" in bar
    assert drawn(Terminal(), "history", "import", "--json") == ""
    assert drawn(io.StringIO(), "history", "import") == ""


def test_nothing_is_drawn_before_the_work_starts_so_a_password_can_be_asked(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress_bar("Importing", 2, hidden=False):
        pass
    assert terminal.getvalue() == ""
