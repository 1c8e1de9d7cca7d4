"""File changes that can be undone. Each is one rename, so no reader sees half a file."""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterable
from pathlib import Path

from distro.installer.system_files import File

_COPY = "before-upgrade"


def file_at(path: Path) -> File | None:
    if path.is_symlink():
        return File.link(os.readlink(path))
    return File(path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) if path.exists() else None


def absent_folders(paths: Iterable[Path]) -> set[Path]:
    return {folder for path in paths for folder in path.parents if not folder.exists()}


def remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in sorted(folders, reverse=True):
        with contextlib.suppress(OSError):
            folder.rmdir()


def remove_tree(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _place(path: Path, file: File | None) -> None:
    if file is None:
        path.unlink(missing_ok=True)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.unlink(missing_ok=True)
        if file.is_link:
            draft.symlink_to(os.fsdecode(file.content))
        else:
            with draft.open("xb") as output:
                output.write(file.content)
                output.flush()
                os.fchmod(output.fileno(), file.mode)
                os.fsync(output.fileno())
        draft.replace(path)
    except BaseException:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise


class Changes:
    def __init__(self) -> None:
        self._before: dict[Path, File | None] = {}

    def put(self, path: Path, file: File | None) -> None:
        """Writes the file, or removes it if `file` is None."""
        if (present := file_at(path)) != file:
            self._before.setdefault(path, present)
            try:
                _place(path, file)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None

    def undo(self) -> None:
        with contextlib.ExitStack() as each:  # last first, and one failure does not stop the rest
            for path, file in self._before.items():
                each.callback(self._put_back, path, file)

    @staticmethod
    def _put_back(path: Path, file: File | None) -> None:
        if file_at(path) != file:
            _place(path, file)


class StateCopy:
    """The daemon's files, from before a new release could migrate them. Use it with battd halted.

    The copy lies inside the state directory, which is private, and may be a mount of its own.
    """

    def __init__(self, state_dir: Path) -> None:
        self._state_dir, self._copy = state_dir, state_dir / _COPY
        self._is_whole = False

    def take(self) -> None:
        self.discard()
        files = self._files()
        self._copy.mkdir(mode=0o700)
        for path in files:
            copy = shutil.copy2 if path.is_file() else shutil.copytree
            copy(path, self._copy / path.name)
        self._is_whole = True

    def put_back(self) -> None:
        if self._is_whole:
            # New files go first: SQLite would replay a newer journal into the older database.
            for path in self._files():
                if path.is_dir() or not (self._copy / path.name).exists():
                    remove_tree(path)
            for path in list(self._copy.iterdir()):
                path.replace(self._state_dir / path.name)
        self.discard()

    def discard(self) -> None:
        remove_tree(self._copy)

    def _files(self) -> list[Path]:
        return [path for path in self._state_dir.iterdir() if path.name not in (_COPY, "lock")]
