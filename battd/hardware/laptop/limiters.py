"""The mechanisms by which firmware holds a level.

Each writes only what differs, since some firmware stores every write in flash, unless `force` says
that the files may show what the firmware has forgotten.
"""

import errno
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from battd.hardware.laptop.sysfs import SysfsWriter, read_choice, read_int, read_text
from battd.hardware.laptop.vendors import ModeFile, Vendor
from battd.model.capabilities import Thresholds


class Limiter(Protocol):
    @property
    def files(self) -> tuple[Path, ...]: ...
    def read(self) -> Thresholds: ...
    def write(self, stop_at: int, start_below: int | None, force: bool) -> None: ...


def _within(level: int | None, lowest: int) -> int | None:
    return level if level is not None and lowest <= level <= 100 else None


def _as_written(vendor: Vendor, stop_at: int, start: int | None) -> tuple[int, int | None]:
    if stop_at < 100:
        return stop_at, start
    end, fixed_start = vendor.no_limit
    return end, start if fixed_start is None else fixed_start


@dataclass(frozen=True, slots=True)
class ThresholdFiles:
    writer: SysfsWriter
    vendor: Vendor
    end: Path
    start: Path | None
    custom: Path | None

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(filter(None, (self.end, self.start, self.custom)))

    def read(self) -> Thresholds:
        if self.custom and read_choice(self.custom) != "Custom":
            return Thresholds(100)  # the thresholds have no effect in any other mode
        start = _within(read_int(self.start), 0) if self.start else None
        return Thresholds(self._read_end(), start)

    def _read_end(self) -> int | None:
        end = read_int(self.end)
        return 100 if end == self.vendor.no_limit[0] else _within(end, 1)

    def write(self, stop_at: int, start_below: int | None, force: bool) -> None:
        if self.custom and read_choice(self.custom) != "Custom":
            if stop_at == 100:
                return  # there is no limit to lift, so the user's mode stays
            self.writer.write(self.custom, "Custom")
        end, start = _as_written(self.vendor, stop_at, start_below)
        steps = [(self.end, end), (None if self.vendor.start_follows else self.start, start)]
        # Drivers refuse, or silently alter, thresholds that cross.
        rising = stop_at >= (self._read_end() or 0)
        failures = []
        for path, level in steps if rising else reversed(steps):
            if path and level is not None and (force or read_int(path) != level):
                try:
                    self.writer.write(path, level)
                except OSError as error:  # the other file may still do most of the job
                    failures.append(error)
        if failures:
            raise failures[0]


@dataclass(frozen=True, slots=True)
class ThresholdPair:
    writer: SysfsWriter
    vendor: Vendor
    path: Path

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,)

    def read(self) -> Thresholds:
        match = re.fullmatch(r"(\d{1,3})\s+(\d{1,3})", read_text(self.path) or "")
        if not match:
            return Thresholds(None)
        return Thresholds(_within(int(match[2]), 1), _within(int(match[1]), 0))

    def write(self, stop_at: int, start_below: int | None, force: bool) -> None:
        end, start = _as_written(self.vendor, stop_at, start_below)
        if force or self.read() != Thresholds(end, start):
            self.writer.write(self.path, f"{start} {end}")


@dataclass(frozen=True, slots=True)
class ModeSwitch:
    writer: SysfsWriter
    switch: ModeFile
    path: Path
    level: int

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,)

    def read(self) -> Thresholds:
        word = read_choice(self.path)
        return Thresholds(None if word is None else self.level if word == self.switch.on else 100)

    def write(self, stop_at: int, start_below: int | None, force: bool) -> None:
        word = read_choice(self.path)
        if stop_at < 100:
            if force or word != self.switch.on:
                self.writer.write(self.path, self.switch.on)
        elif word in (self.switch.on, None):  # any other mode, such as Fast, is the user's
            self.writer.write(self.path, self.switch.off)


@dataclass(slots=True)
class FrameworkTool:
    """`framework_tool --charge-limit [N]` prints the limit, and exits with 0 even if it fails."""

    writer: SysfsWriter
    tool: str
    files: tuple[Path, ...] = ()
    _known: Thresholds | None = None  # starting a program on every pass would cost battery

    def read(self) -> Thresholds:
        if self._known is None:
            try:
                self._run()
            except OSError:  # it needs root
                self._known = Thresholds(None)
        return self._known or Thresholds(None)

    def write(self, stop_at: int, start_below: int | None, force: bool) -> None:
        if self.read().stop_at == stop_at and not force:
            return
        if self.read().stop_at == stop_at < 100:
            self._run("100")  # the firmware skips a limit that it believes it already has
        self._run(str(stop_at))

    def _run(self, *arguments: str) -> None:
        output = self.writer.run_tool([self.tool, "--charge-limit", *arguments])
        if not (match := re.search(r"Maximum (\d{1,3})\s*%", output)):
            raise OSError(errno.EIO, "it reported no limit", self.tool)
        self._known = Thresholds(_within(int(match[1]), 1))
