"""The `battd-tray` command."""

import argparse
import asyncio
import contextlib
import signal
from collections.abc import Sequence

from battd import __version__
from battd.bus.transport.connection import request_name
from battd.model.errors import BattdError
from battd.model.settings.units import OneOf
from battd.model.text import listed
from battd.system.clock import SystemClock
from battd.tray.applet import Applet
from battd.tray.desktop.session import SessionBus
from battd.tray.notifications import KINDS
from battd.tray.state_file import TrayStateFile, default_path, log

BUS_NAME = "org.battd.Tray1"

_ALL = "all"
_DESCRIPTION = """\
Shows battd in the panel's tray, with a menu to control it, and sends its notifications.
The desktop starts it at login. It runs as you, and a second copy ends at once."""

_EPILOG = """\
examples:
  battd-tray                      start it again after Quit
  battd-tray --mute holding       where there is no menu to do that in

DBUS_SESSION_BUS_ADDRESS chooses the desktop's bus, and DBUS_SYSTEM_BUS_ADDRESS the daemon's."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="battd-tray",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"battd-tray {__version__}")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--no-icon", action="store_true", help="send notifications, and show no icon"
    )
    kinds = listed([*KINDS, _ALL], "or")
    choice.add_argument(
        "--mute", nargs="+", metavar="KIND", help=f"stop these notifications, and exit: {kinds}"
    )
    choice.add_argument("--unmute", nargs="+", metavar="KIND", help="allow them again, and exit")
    return parser


def _mute(state_file: TrayStateFile, typed: Sequence[str], muted: bool) -> None:
    known = OneOf((*map(str, KINDS), _ALL))
    kinds = frozenset(known.parse(word) for word in ",".join(typed).split(",") if word.strip())
    state_file.set_muted(frozenset(map(str, KINDS)) if _ALL in kinds else kinds, muted)
    print(f"Muted: {listed(k for k in KINDS if k in state_file.read().muted) or 'nothing'}.")


async def _run(state_file: TrayStateFile, with_icon: bool) -> None:
    session = await SessionBus.open()
    with contextlib.closing(session.connection):
        if not await request_name(session.connection, BUS_NAME):
            log("already running in this login")
            return
        applet = Applet(session, state_file, SystemClock(), with_icon)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, applet.quit)
        await applet.run()


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    state_file = TrayStateFile(default_path())
    try:
        if args.mute or args.unmute:
            _mute(state_file, args.mute or args.unmute, muted=bool(args.mute))
        else:
            asyncio.run(_run(state_file, with_icon=not args.no_icon))
    except BattdError as error:
        log(str(error))
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
