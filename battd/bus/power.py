"""Asks logind to hibernate or to power off."""

from battd.bus.transport.connection import Connection, RemoteError
from battd.model.errors import Unavailable

_NAME, _PATH = "org.freedesktop.login1", "/org/freedesktop/login1"
_METHODS = {"hibernate": "Hibernate", "poweroff": "PowerOff"}


async def request_power_action(address: str | None, action: str) -> str:
    """Returns why it was refused; empty if it was not."""
    try:
        connection = await Connection.open(address)
        try:
            await connection.call(_NAME, _PATH, f"{_NAME}.Manager.{_METHODS[action]}", "b", [False])
        finally:
            connection.close()
    except RemoteError as error:
        return "logind is not running" if error.peer_is_absent else str(error) or error.name
    except Unavailable as error:
        return str(error)
    return ""
