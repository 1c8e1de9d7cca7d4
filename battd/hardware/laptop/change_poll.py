"""Detects a change by reading a few files, which costs less than a full reading. It blocks."""

import os
from collections.abc import Iterable
from pathlib import Path

from battd.hardware.laptop.sysfs import read_text
from battd.model.snapshot import Reading


class ChangePoll:
    def __init__(self, sysfs: Path, last: Reading, other_files: Iterable[Path]) -> None:
        self._folder = f"{sysfs}/class/power_supply"
        self._names = self._list()
        batteries = [battery.name for battery in last.batteries]
        others = (name for name in self._names if name not in batteries)  # chargers and empty bays
        files = [f"{name}/{attribute}" for name in others for attribute in ("online", "present")]
        for name in batteries:
            has_percent = os.path.exists(f"{self._folder}/{name}/capacity")
            levels = ("capacity",) if has_percent else ("energy_now", "charge_now")
            files += (f"{name}/{attribute}" for attribute in ("status", *levels))
        self._files = [*(f"{self._folder}/{file}" for file in files), *map(str, other_files)]
        self._texts = self._read()

    def differs(self) -> bool:
        return self._list() != self._names or self._read() != self._texts

    def _list(self) -> list[str]:
        try:
            return sorted(os.listdir(self._folder))
        except OSError:
            return []

    def _read(self) -> list[str | None]:
        return [read_text(file) for file in self._files]
