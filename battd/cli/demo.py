"""`battctl demo`."""

import argparse

from battd.cli.parser import Commands, add_command
from battd.model.errors import InvalidValue


def add_commands(commands: Commands) -> None:
    demo = add_command(
        commands,
        "demo",
        "watch the real daemon drive a fake pack; needs no root and touches no battery",
        "battctl demo",
        "battctl demo --stay",
    )
    demo.add_argument("--stay", action="store_true", help="keep running, for a second terminal")
    demo.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> None:
    if args.json:
        raise InvalidValue("the demo is for reading and has no JSON; leave out --json")
    from battd.tools.demo.run import run

    run(stay=args.stay)
