"""Runs one command against the daemon."""

import argparse
import asyncio
import contextlib
import os
import sys
from collections.abc import Awaitable, Callable, Iterator

from battd.bus.client import Client
from battd.model.errors import PasswordNeeded

Command = Callable[[Client, argparse.Namespace], Awaitable[None]]


def with_daemon(command: Command) -> Callable[[argparse.Namespace], None]:
    async def connect_and_run(args: argparse.Namespace) -> None:
        async with Client(interactive=True) as client:
            await command(client, args)

    def run(args: argparse.Namespace) -> None:
        try:
            asyncio.run(connect_and_run(args))
        except PasswordNeeded:
            # Over SSH or on a console, nothing is there to ask for the password yet.
            with _password_prompt() as can_ask:
                if not can_ask:
                    raise
                asyncio.run(connect_and_run(args))

    return run


@contextlib.contextmanager
def _password_prompt() -> Iterator[bool]:
    import shutil
    import subprocess

    agent = shutil.which("pkttyagent")
    if not agent or not sys.stdin.isatty():
        yield False
        return
    registered, notify = os.pipe()
    # Not --fallback, which polkit ignores for a process outside any login session.
    command = [agent, "--process", str(os.getpid()), "--notify-fd", str(notify)]
    with subprocess.Popen(command, pass_fds=[notify], stderr=subprocess.DEVNULL) as process:
        os.close(notify)
        os.read(registered, 1)  # it closes its end when it is ready
        os.close(registered)
        try:
            yield process.poll() is None
        finally:
            process.terminate()
