"""`battctl history`, `health` and `explain`."""

import argparse
import time
from pathlib import Path

from battd.bus.client import Client
from battd.cli import render
from battd.cli.parser import Commands, add_command
from battd.cli.session import with_daemon
from battd.model.errors import InvalidValue, TooManySamples
from battd.model.history import MOST_IMPORTED, check_samples
from battd.model.text import quoted
from battd.model.units import DURATION


def add_commands(commands: Commands) -> None:
    history = add_command(
        commands,
        "history",
        "show when the machine was on the charger",
        "battctl history",
        "battctl history --since 30d",
        "battctl history --since 2026-03-01 --json",
    )
    history.add_argument(
        "--since", default="7d", metavar="WHEN", help="a length of time or a date (default: 7d)"
    )
    history.set_defaults(run=with_daemon(_show))
    actions = history.add_subparsers(title="commands", metavar="COMMAND")
    add_command(
        actions, "clear", "forget the history, and all that was learned", "battctl history clear"
    ).set_defaults(run=with_daemon(_clear))
    importer = add_command(
        actions, "import", "learn from a log of levels", "battctl history import old-laptop.csv"
    )
    importer.add_argument(
        "file", type=Path, metavar="FILE", help="CSV with the columns time, percent and on_ac"
    )
    importer.set_defaults(run=_import)
    add_command(
        commands, "health", "show each battery's capacity, and its time near full", "battctl health"
    ).set_defaults(run=with_daemon(_health))
    add_command(
        commands, "explain", "show what battd expects, and on what grounds", "battctl explain"
    ).set_defaults(run=with_daemon(_explain))


def _since(text: str, now: float) -> float:
    from datetime import datetime

    try:
        if any(letter in text.lower() for letter in "smhdw"):
            return now - DURATION.parse(text.removesuffix(" ago"))
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        problem = f"{quoted(text)} is not a length of time or a date"
        raise InvalidValue(f"{problem}; write it like '30d' or '2026-03-01'") from None


async def _show(client: Client, args: argparse.Namespace) -> None:
    from battd.cli.history_text import periods_text, plug_periods

    periods = plug_periods(await client.history(_since(args.since, time.time())))
    if args.json:
        render.print_json({"periods": periods})
    else:
        print(periods_text(periods))


async def _clear(client: Client, args: argparse.Namespace) -> None:
    await client.clear_history()
    if args.json:
        render.print_json({"cleared": True})
    else:
        print("Forgot the history, and all that was learned from it.")


def _import(args: argparse.Namespace) -> None:
    """The file is read once, and whole, before the daemon is given any of it."""
    from battd.tools.trace import read_trace

    samples = read_trace(args.file).in_zone(None)
    if len(samples) > MOST_IMPORTED:
        raise TooManySamples(f"{args.file} has over {MOST_IMPORTED:,} rows; keep the latest ones")
    check_samples(samples, time.time())

    async def send(client: Client, args: argparse.Namespace) -> None:
        added = await client.import_history(samples)
        if args.json:
            render.print_json({"samples": len(samples), "added": added})
        else:
            print(f"New samples: {added:,} of {len(samples):,}. See `battctl explain`.")

    with_daemon(send)(args)


async def _health(client: Client, args: argparse.Namespace) -> None:
    from battd.cli.history_text import health_text

    batteries = await client.health()
    if args.json:
        render.print_json({"batteries": batteries})
    else:
        print(health_text(batteries))


async def _explain(client: Client, args: argparse.Namespace) -> None:
    lines = await client.explain()
    if args.json:
        render.print_json(lines)
        return
    width = max(map(len, lines), default=0)
    for label, text in lines.items():
        print(render.labelled(label, text, width))
