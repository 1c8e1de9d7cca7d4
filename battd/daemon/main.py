"""The `battd` command. Its own imports are the standard library's, for `--restore`."""

import argparse
import sys
from pathlib import Path
from typing import NoReturn

from battd import __version__
from battd.daemon.journal import PRIORITIES, stderr_is_the_journal
from battd.daemon.options import DEFAULT_CONFIG, DEFAULT_STATE_DIR, DEFAULT_SYSFS, Options
from battd.hardware.laptop.driver import Site
from battd.model.address import Address
from battd.model.errors import BattdError, InvalidValue
from battd.model.text import printable

_EXAMPLES = """examples:
  battd                                 manage this laptop's battery
  battd --pack serial:/dev/ttyUSB0      drive a pack as well
  battd --pack i2c:1                    the same, on /dev/i2c-1
  battd --restore                       make the hardware safe after a crash, and exit

SIGHUP reloads the config. DBUS_SYSTEM_BUS_ADDRESS chooses the bus."""


def _complaint(message: str) -> str:
    prefix = f"<{PRIORITIES['error']}>" if stderr_is_the_journal() else "battd: "
    return f"{prefix}{printable(message)}\n"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, _complaint(f"{message}; see battd --help"))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="battd",
        description="Holds the charge, tops off for deadlines, and drives multi-cluster packs.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--config", type=Path, metavar="FILE", help=f"default: {DEFAULT_CONFIG}, if it exists")
    add(
        "--state-dir",
        type=Path,
        metavar="DIR",
        default=DEFAULT_STATE_DIR,
        help="default: %(default)s",
    )
    add("--sysfs", type=Path, metavar="ROOT", default=DEFAULT_SYSFS, help="stands for /sys")
    add("--pack", metavar="DEVICE", help="where a pack is attached: serial:PATH or i2c:BUS")
    add("--restore", action="store_true", help="end inhibits, set the user's own limit, and exit")
    add("--verbose", action="store_true", help="log every switch")
    add("--version", action="version", version=f"battd {__version__}")
    return parser


def _restore(options: Options) -> None:
    from battd.daemon.restore import restore

    if failures := restore(options):
        raise BattdError(f"could not restore {'; '.join(failures)}; check that this runs as root")


def _serve(options: Options, verbose: bool) -> None:
    # structlog loads rich wherever it finds it: 4 MiB for a renderer that battd does not use.
    sys.modules.setdefault("rich", None)  # type: ignore[arg-type]
    import asyncio
    import logging

    from battd.daemon import logs
    from battd.daemon.service import run_until_stopped

    logs.configure(logging.DEBUG if verbose else logging.INFO)
    asyncio.run(run_until_stopped(options))


def main() -> int:
    args = _parser().parse_args()
    try:
        if not args.sysfs.is_dir():
            raise InvalidValue(f"--sysfs {args.sysfs} is not a directory; it stands for /sys")
        try:
            pack = None if args.pack is None else Address().parse(args.pack)
        except InvalidValue as error:
            if not args.restore:
                raise InvalidValue(f"--pack: {error}") from None
            pack = None  # the mistake that stopped the daemon must not stop this too
        options = Options(args.config, args.state_dir, Site(args.sysfs), pack)
        if args.restore:
            _restore(options)
        else:
            _serve(options, args.verbose)
    except BattdError as error:
        sys.stderr.write(_complaint(str(error)))
        return 1
    except KeyboardInterrupt:  # before the signal handlers are in place
        return 130
    return 0
