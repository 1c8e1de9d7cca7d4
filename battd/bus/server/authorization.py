"""Asks polkit whether a caller is allowed an action. No answer counts as a refusal."""

import os

from battd.bus.api import PASSWORD_TIMEOUT_S
from battd.bus.transport.connection import Connection, RemoteError
from battd.bus.transport.dbus_next_fixes import Variant
from battd.model.errors import NotAuthorized, PasswordNeeded, Unavailable
from battd.model.requests import Caller

_NAME = "org.freedesktop.PolicyKit1"
_PATH = "/org/freedesktop/PolicyKit1/Authority"
_ALLOW_USER_INTERACTION = 1
_NO_PROMPT_TIMEOUT_S = 10


async def authorize(connection: Connection, sender: str, action: str, interactive: bool) -> Caller:
    try:
        uid = await connection.ask_broker("GetConnectionUnixUser", "s", sender)
        if uid in (0, os.geteuid()):
            return Caller(uid, privileged=True)
        # By bus name, since a process id could be reused before polkit answers.
        subject = ["system-bus-name", {"name": Variant("s", sender)}]
        ((allowed, could_with_password, _),) = await connection.call(
            _NAME,
            _PATH,
            f"{_NAME}.Authority.CheckAuthorization",
            "(sa{sv})sa{ss}us",
            [subject, action, {}, _ALLOW_USER_INTERACTION if interactive else 0, ""],
            timeout_s=PASSWORD_TIMEOUT_S if interactive else _NO_PROMPT_TIMEOUT_S,
        )
    except (RemoteError, Unavailable, ValueError, TypeError) as error:
        cause = f"polkit gave no answer for {action} ({error})"
        if isinstance(error, RemoteError) and error.peer_is_absent:
            cause = "polkit is not running, so only root may do this"
        raise NotAuthorized(f"{cause}; use sudo") from None
    if allowed is True:
        return Caller(uid, privileged=False)
    if could_with_password:
        raise PasswordNeeded(f"{action} needs an administrator's password; use sudo")
    raise NotAuthorized(f"polkit refused {action}; check the password, or ask an administrator")
