"""Plain files that stand for sysfs."""

import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

# Relative path to text. None is a directory, which also stands for a file that fails to read.
Files = Mapping[str, str | None]


class Tree:
    def __init__(self, root: Path) -> None:
        root.mkdir(parents=True, exist_ok=True)
        self._root = str(root.absolute())
        self._shown: dict[str, str | None] = {}
        self._stamps: dict[str, int] = {}  # mtimes of the outside writes already reported

    def __contains__(self, name: str) -> bool:
        return name in self._shown

    def show(self, files: Files) -> None:
        """Make the tree hold just these files, touching only those that differ."""
        gone = self._shown.keys() - files.keys()
        for name in gone:
            self._remove(name)
        self.update(files)
        for name in gone:
            self._prune(os.path.dirname(name))

    def update(self, files: Files) -> None:
        for name, text in files.items():
            if name not in self._shown or self._shown[name] != text:
                self._put(name, text)

    def overwritten(self, names: Iterable[str]) -> list[tuple[int, str, str]]:
        """(mtime, name, text) of each file that someone else has written since the last call."""
        names = [name for name in names if self._shown.get(name) is not None]
        # One pass could miss the first of two writes and still see the second.
        found = self._scan(names)
        while (again := self._scan(names)) != found:
            found = again
        for stamp, name, text in found:
            self._stamps[name], self._shown[name] = stamp, text
        return found

    def _scan(self, names: Iterable[str]) -> list[tuple[int, str, str]]:
        found = []
        for name in names:
            with open(f"{self._root}/{name}", "rb") as file:
                raw, stamp = file.read(), os.fstat(file.fileno()).st_mtime_ns
            text = raw.decode(errors="replace").removesuffix("\n")
            # An empty file has been truncated, and its writer has yet to fill it.
            if raw and (stamp != self._stamps.get(name, 0) or text != self._shown[name]):
                found.append((stamp, name, text))
        return found

    def _put(self, name: str, text: str | None) -> None:
        path, old = f"{self._root}/{name}", self._shown.get(name)
        if name in self._shown and None in (old, text):
            self._remove(name)
        if text is None:
            os.makedirs(path, exist_ok=True)
        elif old is not None and len(old) == len(text) and name not in self._stamps:
            self._write(path, text)  # as atomic as a rename at this length, and cheaper
        else:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            self._write(f"{self._root}/.next", text)
            os.replace(f"{self._root}/.next", path)
        self._shown[name] = text
        self._stamps.pop(name, None)

    @staticmethod
    def _write(path: str, text: str) -> None:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o644)
        try:
            os.write(descriptor, f"{text}\n".encode())
            # Any other mtime then shows an outside write, even one of the same text.
            os.utime(descriptor, ns=(0, 0))
        finally:
            os.close(descriptor)

    def _remove(self, name: str) -> None:
        remove = shutil.rmtree if self._shown.pop(name) is None else os.unlink
        remove(f"{self._root}/{name}")

    def _prune(self, directory: str) -> None:
        path = f"{self._root}/{directory}"
        if directory not in self._shown and os.path.isdir(path) and not os.listdir(path):
            os.rmdir(path)
