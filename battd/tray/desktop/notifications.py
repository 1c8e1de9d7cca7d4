"""Messages that the desktop pops up: the protocol org.freedesktop.Notifications."""

import contextlib
import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from pathlib import Path

from battd.bus.transport.connection import RemoteError
from battd.bus.transport.dbus_next_fixes import MessageFlag, Variant
from battd.model.errors import Unavailable
from battd.model.text import printable
from battd.tray.desktop.session import SessionBus

SERVER = "org.freedesktop.Notifications"
_PATH = "/org/freedesktop/Notifications"
_DEFAULT_TIMEOUT = -1
_CLOSE_WITHIN_S = 2


class Urgency(IntEnum):
    LOW = 0  # GNOME shows no banner for these
    NORMAL = 1
    CRITICAL = 2  # stays until it is dismissed


@dataclass(frozen=True, slots=True)
class Button:
    key: str
    label: str
    on_click: Callable[[], None]


@dataclass(frozen=True, slots=True)
class Notification:
    title: str  # battd's own words: some servers read it as markup, against the specification
    text: str  # plain text
    icon: Path
    urgency: Urgency = Urgency.NORMAL
    buttons: Sequence[Button] = ()


class Notifier:
    """Each topic has at most one notification on the screen."""

    def __init__(self, session: SessionBus, name: str, desktop_entry: str) -> None:
        self._session, self._name, self._desktop_entry = session, name, desktop_entry
        self._call = partial(session.connection.call, SERVER, _PATH)
        self._shown: dict[str, tuple[int, Notification]] = {}

    async def start(self, on_new_server: Callable[[], None]) -> None:
        def on_change(present: bool) -> None:
            self._shown.clear()  # the next server gives the same ids to other programs
            if present:
                on_new_server()

        await self._session.watch_owner(SERVER, on_change)
        await self._session.listen(SERVER, "ActionInvoked", "us", self._on_action)

    async def show(self, topic: str, notification: Notification) -> bool:
        """Returns False if there is no server, or it refused."""
        try:
            (capabilities,) = await self._call(f"{SERVER}.GetCapabilities")
        except (RemoteError, Unavailable):
            return False
        text = printable(notification.text)
        if "body-markup" in capabilities:
            text = html.escape(text, quote=False)
        buttons = notification.buttons if "actions" in capabilities else ()
        hints = {
            "urgency": Variant("y", int(notification.urgency)),
            "desktop-entry": Variant("s", self._desktop_entry),
        }
        replaced = self._shown[topic][0] if topic in self._shown else 0
        actions = [word for button in buttons for word in (button.key, button.label)]
        icon, title = notification.icon.as_uri(), notification.title
        values = self._name, replaced, icon, title, text, actions, hints, _DEFAULT_TIMEOUT
        try:
            (number,) = await self._call(f"{SERVER}.Notify", "susssasa{sv}i", values)
        except RemoteError:
            return False
        except Unavailable:  # it has the message, and may yet show it
            return True
        self._shown[topic] = number, notification
        return True

    async def withdraw(self, topic: str) -> None:
        if shown := self._shown.pop(topic, None):
            with contextlib.suppress(RemoteError, Unavailable):  # it may be gone already
                method, flags = f"{SERVER}.CloseNotification", MessageFlag.NO_AUTOSTART
                await self._call(method, "u", [shown[0]], flags=flags, timeout_s=_CLOSE_WITHIN_S)

    async def withdraw_all_with_buttons(self) -> None:
        for topic, (_, notification) in list(self._shown.items()):
            if notification.buttons:
                await self.withdraw(topic)

    def _on_action(self, number: int, key: str) -> None:
        for shown_number, notification in list(self._shown.values()):
            for button in notification.buttons:
                if (shown_number, button.key) == (number, key):
                    button.on_click()
