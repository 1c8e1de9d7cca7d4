"""`battctl status` and `battctl watch`."""

import argparse
import asyncio
import time
from pathlib import Path

from battd.bus.client import Client
from battd.cli import render
from battd.cli.parser import Commands, add_command
from battd.cli.session import with_daemon
from battd.model.errors import Unavailable
from battd.model.status import Status
from battd.model.text import printable


def add_sysfs_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sysfs",
        type=Path,
        metavar="ROOT",
        default=argparse.SUPPRESS,
        help="read this tree, which stands for /sys, instead of asking the daemon",
    )


def add_commands(commands: Commands) -> None:
    status = add_command(
        commands,
        "status",
        "show what the battery is doing, and why",
        "battctl status",
        "battctl status --json | jq .percent",
    )
    add_sysfs_option(status)
    status.set_defaults(run=show)
    add_command(
        commands,
        "watch",
        "print a line at each change, until Ctrl-C",
        "battctl watch",
        "battctl watch --json      the whole status, one object a line",
    ).set_defaults(run=with_daemon(_watch))


async def _from_daemon() -> Status | None:
    try:
        async with Client() as client:
            return await client.status()
    except Unavailable:
        return None


def show(args: argparse.Namespace) -> None:
    status = None if args.sysfs else asyncio.run(_from_daemon())
    if status is None:
        from battd.tools.inspect import read_status

        status = read_status(args.sysfs or Path("/sys"))
    if args.json:
        render.print_json(status)
    else:
        print(render.status_text(status))


async def _watch(client: Client, args: argparse.Namespace) -> None:
    last = ""
    async for status in client.watch():
        if args.json:
            render.print_json(status, one_line=True)
            continue
        line = "battd is not running; waiting for it."
        if status:
            level = "?" if status.percent is None else f"{status.percent:.0f}%"
            line = f"{level:>4}  {printable(status.reason)}"
        if line != last:
            print(time.strftime("%H:%M:%S"), last := line, flush=True)
