"""`battctl limit`, `mode`, `full`, `cancel` and `deadline`."""

import argparse
import time
from dataclasses import asdict

from battd.bus.client import Client
from battd.cli import render
from battd.cli.parser import Commands, add_command
from battd.cli.session import with_daemon
from battd.model.deadline import Deadline, Origin
from battd.model.describe import level_name
from battd.model.names import CHARGE_LIMIT, DEADLINE_LEVEL, Mode
from battd.model.units import plain

_TIME_HELP = "such as 7:30, 7:30am, noon, tomorrow 8, mon 8am, +90m or an ISO 8601 time"


def add_commands(commands: Commands) -> None:
    limit = add_command(
        commands, "limit", "hold the charge at a level", "battctl limit 80", "battctl limit off"
    )
    limit.add_argument("level", nargs="*", help="20 to 100, or off; without it, show the limit")
    limit.set_defaults(run=with_daemon(_limit))

    mode = add_command(
        commands,
        "mode",
        "choose how the battery is charged",
        "battctl mode limit      hold at the limit, unless a deadline says otherwise",
        "battctl mode full       charge as if battd were not there",
    )
    mode.add_argument("name", nargs="?", help=f"{' or '.join(Mode)}; without it, show the mode")
    mode.set_defaults(run=with_daemon(_mode))

    full = add_command(
        commands,
        "full",
        "charge to full, now or just in time",
        "battctl full",
        "battctl full --by 7:30",
        "battctl full --by mon 8am --to 90",
    )
    full.add_argument("--by", nargs="+", metavar="TIME", help=_TIME_HELP)
    full.add_argument("--to", metavar="LEVEL", default="100", help="a level other than 100")
    full.set_defaults(run=with_daemon(_full))

    add_command(
        commands,
        "cancel",
        "end a top-off, and drop the deadlines that `full` made",
        "battctl cancel",
    ).set_defaults(run=with_daemon(_cancel))
    _add_deadline_commands(commands)


def _add_deadline_commands(commands: Commands) -> None:
    examples = {
        "list": "battctl deadline list",
        "add": "battctl deadline add fri 6pm --to 90 --reason 'train to Lyon'",
        "move": "battctl deadline move 3 fri 7pm",
        "remove": "battctl deadline remove 3",
    }
    deadline = add_command(
        commands, "deadline", "list, add, move or remove deadlines", *examples.values()
    )
    deadline.set_defaults(run=with_daemon(_list))
    actions = deadline.add_subparsers(title="actions", metavar="ACTION")
    add_command(actions, "list", "list the deadlines", examples["list"])
    add = add_command(actions, "add", "add one that `cancel` leaves alone", examples["add"])
    move = add_command(actions, "move", "change a deadline's time or level", examples["move"])
    remove = add_command(actions, "remove", "remove a deadline", examples["remove"], aliases=["rm"])
    for parser in (move, remove):
        parser.add_argument("id", type=int, help="as in the list")
    for parser in (add, move):
        parser.add_argument("by", nargs="+", metavar="TIME", help=_TIME_HELP)
        parser.add_argument("--to", metavar="LEVEL", help="the level needed by then")
    add.add_argument("--reason", default="", metavar="TEXT", help="shown in the list")
    for parser, command in ((add, _add), (move, _move), (remove, _remove)):
        parser.set_defaults(run=with_daemon(command))


async def confirm(client: Client, args: argparse.Namespace, done: str, **extra: object) -> None:
    """Says what was understood, then what the battery now does."""
    status = await client.status()
    if args.json:
        render.print_json({**extra, **asdict(status)})
    else:
        print(render.wrapped(done), render.wrapped(status.reason), sep="\n")


def _when(words: list[str]) -> tuple[int, str]:
    from battd.cli.when import describe_when, parse_when

    now = time.time()
    when = parse_when(" ".join(words), now)
    return int(when), describe_when(when, now)


def _level(typed: str | None) -> int:
    return int(DEADLINE_LEVEL.parse(100 if typed is None else typed))


async def _limit(client: Client, args: argparse.Namespace) -> None:
    typed = " ".join(args.level)
    if plain(typed) in ("off", "none"):
        await client.set_mode(Mode.FULL)
    elif args.level:
        level = CHARGE_LIMIT.parse(typed)
        await client.set_settings({"charge.limit": level, "charge.mode": Mode.LIMIT})
    await _mode(client, argparse.Namespace(json=args.json, name=None))


async def _mode(client: Client, args: argparse.Namespace) -> None:
    if args.name is not None:
        await client.set_mode(args.name)
    status = await client.status()
    text = f"The mode is {status.mode}, at {status.limit}%."
    if status.mode == Mode.FULL:
        text = f"The mode is full: no limit applies. `battctl limit {status.limit}` sets one."
    await confirm(client, args, text)


async def _full(client: Client, args: argparse.Namespace) -> None:
    level = _level(args.to)
    when, understood = _when(args.by) if args.by else (None, "")
    deadline_id = await client.top_off(when, level)
    status, goal = await client.status(), level_name(level)
    text = f"Charging to {goal}, this once."
    if when:
        text = f"{goal.capitalize()} by {understood}."
        if (status.next_deadline or when) < when:
            text += " An earlier deadline still stands; see `battctl deadline list`."
    elif level < 100 and (status.percent or 0) >= level:
        text = f"The battery is already at {goal} or more."
    await confirm(client, args, text, id=deadline_id, time=when)


async def _cancel(client: Client, args: argparse.Namespace) -> None:
    dropped = await client.cancel_top_off()
    text = "Cancelled." if dropped else "There was nothing to cancel."
    if (await client.status()).next_deadline:
        text += " Another deadline remains; see `battctl deadline list`."
    await confirm(client, args, text, dropped=dropped)


async def _add(client: Client, args: argparse.Namespace) -> None:
    level, (when, understood) = _level(args.to), _when(args.by)
    deadline_id = await client.add_deadline(when, level, args.reason)
    text = f"Deadline {deadline_id}: {level_name(level)} by {understood}."
    await confirm(client, args, text, id=deadline_id, time=when)


async def _move(client: Client, args: argparse.Namespace) -> None:
    when, understood = _when(args.by)
    await client.move_deadline(args.id, when, _level(args.to) if args.to else None)
    await confirm(client, args, f"Deadline {args.id} is now {understood}.", id=args.id, time=when)


async def _remove(client: Client, args: argparse.Namespace) -> None:
    await client.remove_deadline(args.id)
    await confirm(client, args, f"Removed deadline {args.id}.", id=args.id)


async def _list(client: Client, args: argparse.Namespace) -> None:
    deadlines = await client.deadlines()
    if args.json:
        render.print_json({"deadlines": deadlines})
    elif deadlines:
        print(render.table((">Id", "When", ">Level", "Owner", "Reason"), [*map(_row, deadlines)]))
    else:
        print("There are no deadlines.")


def _row(deadline: Deadline) -> list[str]:
    import pwd

    from battd.cli.when import describe_when

    try:
        owner = pwd.getpwuid(deadline.owner).pw_name
    except KeyError:
        owner = str(deadline.owner)
    when = (
        "now" if deadline.origin == Origin.FULL_NOW else describe_when(deadline.time, time.time())
    )
    reason = deadline.reason if deadline.origin == Origin.PROGRAM else "(battctl full)"
    return [str(deadline.id), when, f"{deadline.percent}%", owner, reason]
