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

    def say(self, text: str, style: str = "", hang: int = 0) -> None:
        for line in textwrap.wrap(text, self._console.width - 3, subsequent_indent=" " * hang):
            self._console.print(f"  {line}", style=style)

    def command(self, line: str) -> None:
        self._console.print(f"  $ {line}", style="cyan", soft_wrap=True)

    def row(self, wall: float, status: Status) -> None:
        gauges = [self._gauge(cluster, status) for cluster in status.clusters]
        self._line(
            Text("  ").join([_clock(wall), *gauges, Text()]),
            status.reason.removeprefix("On battery. "),
        )

    def level(self, wall: float, percent: float, power_w: float, words: str) -> None:
        """A row for a laptop."""
        gauge = self._bar(percent, charging=power_w > 0.1, working=power_w < -0.1)
        self._line(Text("  ").join([_clock(wall), gauge, Text()]), words)

    def _line(self, left: Text, words: str) -> None:
        repeated, self._last_reason = words == self._last_reason, words
        reason = "" if repeated else words
        for line in textwrap.wrap(reason, max(self._console.width - len(left), 20)) or [""]:
            row = Text.assemble(left, line)
            row.rstrip()
            self._console.print(row, soft_wrap=True)
            left = Text(" " * len(left))

    def _gauge(self, cluster: ClusterStatus, status: Status) -> Text:
        charging = cluster.charging and cluster.current_a > 0
        return self._bar(cluster.percent, charging, cluster.connected and not status.on_ac)

    def _bar(self, percent: float, charging: bool, working: bool) -> Text:
        full, empty, up, down = "#.^v" if self._console.options.ascii_only else "█░▲▼"
        mark, style = (up, "green") if charging else (down, "yellow") if working else (" ", "dim")
        cells = round(percent / 100 * _BAR)
        return Text(f"{full * cells}{empty * (_BAR - cells)} {percent:3.0f}%{mark}", style)


def _clock(wall: float) -> Text:
    return Text(time.strftime("  %H:%M", time.localtime(wall)), "dim")
