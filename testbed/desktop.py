"""A login of one's own: a session bus, and on a private X server a real panel and a real dunst.

The applet is read with busctl, which shares no code with it.
"""

import contextlib
import glob
import json
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from battd.scenarios.private_bus import private_bus
from testbed.busctl import PROPERTIES, Busctl, BusError, plain
from testbed.processes import cannot_run, wait_for

TRAY = str(Path(sys.executable).parent / "battd-tray")
NAME = "org.battd.Tray1"
WATCHER = "org.kde.StatusNotifierWatcher"
NOTIFICATIONS = "org.freedesktop.Notifications"
ITEM = {"name": NAME, "path": "/StatusNotifierItem", "interface": "org.kde.StatusNotifierItem"}
MENU = {"name": NAME, "path": "/MenuBar", "interface": "com.canonical.dbusmenu"}

# Each is set, and exists: given an empty one, xfconfd finds no layout and the panel loads its own.
_FOLDERS = {
    "HOME": ".",
    "TMPDIR": "tmp",
    "XDG_CACHE_HOME": ".cache",
    "XDG_CONFIG_DIRS": "etc",
    "XDG_CONFIG_HOME": ".config",
    "XDG_DATA_HOME": ".local/share",
    "XDG_RUNTIME_DIR": "run",
    "XDG_STATE_HOME": ".local/state",
}
_ROW_PX = 24
_PANEL = """<channel name="xfce4-panel" version="1.0">
  <property name="configver" type="int" value="2"/>
  <property name="panels" type="array">
    <value type="int" value="1"/>
    <property name="dark-mode" type="bool" value="{dark}"/>
    <property name="panel-1" type="empty">
      <property name="position" type="string" value="p=6;x=0;y=0"/>
      <property name="position-locked" type="bool" value="true"/>
      <property name="length" type="uint" value="100"/>
      <property name="size" type="uint" value="{height}"/>
      <property name="plugin-ids" type="array"><value type="int" value="1"/></property>
    </property>
  </property>
  <property name="plugins" type="empty">
    <property name="plugin-1" type="string" value="systray">
      <property name="icon-size" type="int" value="{icon}"/>
      <property name="square-icons" type="bool" value="true"/>
    </property>
  </property>
</channel>"""
# Rows of one height, so that a row's place follows from the menu's size.
_EVEN_ROWS = """
menu, menu separator, menu menuitem { margin: 0; padding: 0; border: 0; min-height: 0; }
menu menuitem { min-height: 24px; }
"""
_DUNSTRC = """
[global]
markup = full
mouse_left_click = do_action, close_current
[urgency_normal]
timeout = 0
"""


def program(name):
    if not (path := shutil.which(name)):
        cannot_run(f"{name} is not installed")
    return path


@contextlib.contextmanager
def x_server(size="1280x900"):
    """Yields its DISPLAY."""
    command = [program("Xvfb"), "-displayfd", "1", "-screen", "0", f"{size}x24"]
    command += ["-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


class Entry:
    """An item of the menu. `entry["Limit"]` is the child whose label starts with that."""

    def __init__(self, layout):
        self.id, self.values, children = layout
        self.label = self.values.get("label", "")
        self.rows = [Entry(child) for child in children if "label" in child[1]]
        self.labels = [row.label for row in self.rows]
        self.enabled = self.values.get("enabled", True)
        self.checked = self.values.get("toggle-state") == 1

    def __getitem__(self, start):
        matches = [row for row in self.rows if row.label.startswith(start)]
        return max(matches, key=lambda row: row.enabled, default=None)  # an item before a note


class Desktop:
    def __init__(self, rig, display, stack):
        self.rig, self.home = rig, rig.folder / "home"
        self.memory = self.home / ".local/state/battd/tray.json"
        for path in _FOLDERS.values():
            (self.home / path).mkdir(0o700, parents=True, exist_ok=True)
        self._bus_stack = stack.enter_context(contextlib.ExitStack())
        address = self._bus_stack.enter_context(private_bus(self.home))
        self.bus, self.tray, self._xfconf = Busctl(address), None, None
        self.env = {
            **{name: str(self.home / path) for name, path in _FOLDERS.items()},
            "DBUS_SESSION_BUS_ADDRESS": address,
            "DISPLAY": display,
            "GDK_BACKEND": "x11",
            "GSETTINGS_BACKEND": "memory",
            "NO_AT_BRIDGE": "1",
            "WAYLAND_DISPLAY": str(self.home / "no-compositor"),  # dunst would try a real one first
            "XDG_CURRENT_DESKTOP": "XFCE",
            "XDG_DATA_DIRS": "/usr/share",  # only read: the panel's plugins, and icons
        }
        stack.callback(self._check_for_bugs)

    def log_out(self):
        self._bus_stack.close()

    def start_tray(self, *command, env=None):
        wait_for(lambda: not self.bus.has_owner(NAME))
        self.tray = self.rig.spawn(
            *command or [TRAY], env=self.env | (env or {}), log=self.rig.folder / "tray.log"
        )
        wait_for(lambda: self.tray.process.poll() is not None or self.bus.has_owner(NAME))
        assert self.tray.process.poll() is None, self.tray.log
        return self.tray

    def item(self, name):
        where = ITEM | {"interface": PROPERTIES}
        return self.bus.call("Get", "ss", ITEM["interface"], name, **where)

    def menu(self):
        call = "call", "--", *MENU.values(), "GetLayout", "iias", 0, -1, 0
        done = self.rig.run("busctl", "--user", "--json=short", *call, env=self.env)
        assert done.returncode == 0, done.stderr
        return Entry(plain(json.loads(done.stdout))[1])

    def find(self, *path):
        """The entry at the end of those labels, or None."""
        entry = self.menu()
        for start in path:
            entry = entry and entry[start]
        return entry

    def choose(self, *path):
        """As a panel would, without one."""
        entry = wait_for(lambda: (found := self.find(*path)) and found.enabled and found)
        self.bus.call("Event", "isvu", entry.id, "clicked", "s", "", 0, **MENU)

    def open_menu(self):
        self.bus.call("AboutToShow", "i", 0, **MENU)

    def start_panel(self, icon=22, dark=False, even_rows=True):
        xfconfd = glob.glob("/usr/lib*/**/xfce4/xfconf/xfconfd") + glob.glob(
            "/usr/lib*/xfce4/xfconf/xfconfd"
        )
        panel = program("xfce4-panel")
        if not self._xfconf:
            self.write(
                ".config/xfce4/xfconf/xfce-perchannel-xml/xfce4-panel.xml",
                _PANEL.format(icon=icon, height=icon + 8, dark=str(dark).lower()),
            )
            self.write(".config/gtk-3.0/gtk.css", _EVEN_ROWS * even_rows)
            self._xfconf = self.rig.spawn(xfconfd[0], env=self.env)
            wait_for(lambda: self.bus.has_owner("org.xfce.Xfconf"))
        wait_for(lambda: not self.bus.has_owner(WATCHER))
        started = self.rig.spawn(panel, "--disable-wm-check", "--sm-client-disable", env=self.env)
        wait_for(lambda: self.bus.has_owner(WATCHER))
        return started

    def registered(self):
        where = {"name": WATCHER, "path": "/StatusNotifierWatcher", "interface": PROPERTIES}
        with contextlib.suppress(BusError):
            return self.bus.call("Get", "ss", WATCHER, "RegisteredStatusNotifierItems", **where)

    def xdotool(self, *words):
        return self.rig.run(program("xdotool"), *words, env=self.env).stdout

    def windows(self, window_class):
        """Left, top, width and height of each that is on the screen."""
        text = self.xdotool(
            "search", "--onlyvisible", "--class", window_class, "getwindowgeometry", "%@"
        )
        found = re.findall(r"Position: (-?\d+),(-?\d+).*\s+Geometry: (\d+)x(\d+)", text)
        return [tuple(map(int, window)) for window in found]

    def menus(self):
        """The open ones' windows. The tray's plugin is a process of its own, named `wrapper`."""
        return {window for window in self.windows("wrapper") if window[3] % _ROW_PX == 0}

    def click_through(self, *path):
        """With the mouse: on the icon, and then on each label in turn."""
        wait_for(lambda: (found := self.find(*path)) and found.enabled)
        wait_for(partial(self._tries_to_click_through, path), 90)
        wait_for(lambda: not self.menus())

    def _tries_to_click_through(self, path):
        seen = set()

        def opens_on_a_click(x, y):
            self.click(x, y)  # which does nothing, if the panel has yet to draw the icon
            with contextlib.suppress(pytest.fail.Exception):
                return wait_for(lambda: self.menus() - seen, 3)

        def place_of(depth):
            """Once the panel has fetched every row."""
            entry = self.find(*path[:depth])
            for left, top, _, height in self.menus() - seen:
                if height == _ROW_PX * len(entry.rows):
                    row = entry.rows.index(entry[path[depth]])
                    return left + 40, top + _ROW_PX * row + _ROW_PX // 2
            return None

        place = 14, 14
        for depth in range(len(path)):
            wait_for(partial(opens_on_a_click, *place))
            try:
                place = wait_for(partial(place_of, depth), 10)
            except pytest.fail.Exception:  # a menu that opens as its rows change keeps its old size
                self.xdotool("key", *["Escape"] * len(path))
                wait_for(lambda: not self.menus())
                return False
            seen |= self.menus()
        self.click(*place)
        return True

    def click(self, x, y):
        self.xdotool("mousemove", x + 1, y, "mousemove", x, y, "click", "--delay", 0, 1)

    def screenshot(self):
        command = program("import"), "-display", self.env["DISPLAY"], "-window", "root", "png:-"
        return subprocess.check_output(command)

    def start_dunst(self):
        self.write("dunstrc", _DUNSTRC)
        command = program("dunst"), "-print", "-config", self.home / "dunstrc"
        dunst = self.rig.spawn(*command, env=self.env, log=self.rig.folder / "dunst.log")
        wait_for(lambda: self.bus.has_owner(NOTIFICATIONS))
        return dunst

    def notifications(self):
        """All that any dunst has been sent: the title, the body and the buttons' labels."""
        log = (self.rig.folder / "dunst.log").read_text()
        printed = re.findall(r"(?ms)^\{$.*?summary: '(.*?)'\n\tbody: '(.*?)'\n(.*?)^\}$", log)
        return [
            (title, body, re.findall(r'(?m)^\t\t"[\w-]+": "(.*)"', rest))
            for title, body, rest in printed
        ]

    def titles(self):
        return [title for title, _, _ in self.notifications()]

    def notifications_on_screen(self):
        where = {"name": NOTIFICATIONS, "path": "/org/freedesktop/Notifications"}
        words = "ss", "org.dunstproject.cmd0", "displayedLength"
        return self.bus.call("Get", *words, interface=PROPERTIES, **where)

    def click_notification(self):
        (window,) = wait_for(lambda: self.windows("Dunst"))
        self.click(window[0] + window[2] // 2, window[1] + 20)

    def write(self, name, text):
        (path := self.home / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def _check_for_bugs(self):
        assert "Traceback" not in (self.tray.log if self.tray else "")
