"""When battctl starts polkit's text agent. A script stands for it, so no account is tried."""

import argparse
import os
import sys

import pytest

from battd.cli.connect import with_daemon
from battd.model.errors import NotAuthorized, PasswordNeeded

AGENT = """#!{python}
import os, pathlib, signal, sys
pathlib.Path({record!r}).write_text(" ".join(sys.argv[1:-1]))
os.close(int(sys.argv[-1]))
signal.pause()
"""


@pytest.mark.parametrize(
    ("refusal", "on_a_terminal", "asks"),
    [(PasswordNeeded, True, True), (PasswordNeeded, False, False), (NotAuthorized, True, False)],
)
def test_it_asks_only_where_a_password_can_help(rig, monkeypatch, refusal, on_a_terminal, asks):
    record, agent = rig.folder / "arguments", rig.folder / "pkttyagent"
    agent.write_text(AGENT.format(python=sys.executable, record=str(record)))
    agent.chmod(0o755)
    monkeypatch.setenv("PATH", str(rig.folder))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", rig.address)
    monkeypatch.setattr(sys, "stdin", argparse.Namespace(isatty=lambda: on_a_terminal))

    async def command(_client, _args):
        if not record.exists():
            raise refusal("no")

    if asks:
        with_daemon(command)(None)
        assert record.read_text() == f"--process {os.getpid()} --notify-fd"
    else:
        with pytest.raises(NotAuthorized):
            with_daemon(command)(None)
