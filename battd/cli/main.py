"""The `battctl` command."""

import os
import sys
from collections.abc import Sequence

from battd import __version__
from battd.cli import (
    care,
    charge,
    config,
    demo,
    doctor,
    history,
    pack,
    replay,
    schedule,
    sim,
    status,
)
from battd.cli.parser import Parser
from battd.model.errors import BattdError
from battd.model.text import printable, quoted

_EXAMPLES = """examples:
  battctl                        what the battery is doing, and why
  battctl limit 80               hold the charge at 80%
  battctl full --by 7:30         and be full by half past seven
  battctl policy fixed-time      alternate a pack's clusters
  battctl doctor                 what this machine can do
  battctl demo                   see it all on a fake pack

`battctl COMMAND --help` has more. DBUS_SYSTEM_BUS_ADDRESS chooses the bus."""


def build_parser() -> Parser:
    parser = Parser(
        prog="battctl",
        description="Shows and controls battd, the battery manager.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"battctl {__version__}")
    status.add_sysfs_option(parser)
    parser.set_defaults(run=status.show, json=False, sysfs=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in (
        status,
        charge,
        schedule,
        care,
        history,
        config,
        doctor,
        pack,
        sim,
        replay,
        demo,
    ):
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["help"]:
        words = [*words[1:], "--help"]
    args, strays = build_parser().parse_known_args(words)
    if strays:  # the command's own help says more than battctl's
        args.parser.error(f"did not expect {quoted(' '.join(strays))}")
    try:
        if args.sysfs and args.run not in (status.show, doctor.run):
            raise BattdError(
                "--sysfs goes with `status` and `doctor`; other commands ask the daemon"
            )
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")  # for locales that lack a degree sign
        code: int = args.run(args) or 0
        sys.stdout.flush()
    except BattdError as error:
        print(f"battctl: {printable(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `battctl watch | head -1`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return code
