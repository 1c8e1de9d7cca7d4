"""The `battd-tray` command."""

import argparse

from battd import __version__

_DESCRIPTION = """\
Shows battd in the panel's tray, with a menu to control it, and sends its notifications.
The desktop starts it at login. It runs as you, and a second copy ends at once."""

_EPILOG = """\
DBUS_SESSION_BUS_ADDRESS chooses the desktop's bus, and DBUS_SYSTEM_BUS_ADDRESS the daemon's.
It keeps muted notifications and the last time used in $XDG_STATE_HOME/battd/tray.json."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="battd-tray",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"battd-tray {__version__}")
    parser.add_argument(
        "--no-icon", action="store_true", help="send notifications, and show no icon"
    )
    return parser
