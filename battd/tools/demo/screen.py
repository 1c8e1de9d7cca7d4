"""The demo's words and pictures."""

import textwrap
import time

from rich.console import Console
from rich.text import Text

from battd.model.status import ClusterStatus, Status

_BAR = 6
_WIDEST = 110


class Screen:
    def __init__(self) -> None:
        self._console = Console(highlight=False, markup=False)
        self._console.width = min(self._console.width, _WIDEST)
        self._last_reason = ""

    def heading(self, title: str, text: str) -> None:
        self._console.print(f"\n{title}", style="bold")
        self.say(text)
        self._last_reason = ""

    def say(self, text: str, style: str = "") -> None:
        for line in textwrap.wrap(text, self._console.width - 3):
            self._console.print(f"  {line}", style=style)

    def command(self, line: str) -> None:
        self._console.print(f"  $ {line}", style="cyan", soft_wrap=True)

    def row(self, wall: float, status: Status) -> None:
        clock = Text(time.strftime("  %H:%M", time.localtime(wall)), "dim")
        gauges = [self._gauge(cluster, status) for cluster in status.clusters]
        left = Text("  ").join([clock, *gauges, Text()])
        repeated, self._last_reason = status.reason == self._last_reason, status.reason
        reason = "" if repeated else status.reason.removeprefix("On battery. ")
        for line in textwrap.wrap(reason, max(self._console.width - len(left), 20)) or [""]:
            row = Text.assemble(left, line)
            row.rstrip()
            self._console.print(row, soft_wrap=True)
            left = Text(" " * len(left))

    def _gauge(self, cluster: ClusterStatus, status: Status) -> Text:
        plain = self._console.options.ascii_only
        full, empty, up, down = "#.^v" if plain else "█░▲▼"
        mark, style = " ", "dim"
        if cluster.charging and cluster.current_a > 0:
            mark, style = up, "green"
        elif cluster.connected and not status.on_ac:
            mark, style = down, "yellow"
        cells = round(cluster.percent / 100 * _BAR)
        return Text(f"{full * cells}{empty * (_BAR - cells)} {cluster.percent:3.0f}%{mark}", style)
