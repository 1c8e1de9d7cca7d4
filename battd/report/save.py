"""Saving the page, and showing it. It reveals when someone is at home, so it is private."""

import contextlib
import os
import stat
import subprocess
import tempfile
from pathlib import Path

from battd.model.errors import BattdError

FILE_NAME = "battd-report.html"
_SNAP_LAUNCHERS = Path("/var/lib/snapd/desktop/applications")
_OPENER_FAILS_WITHIN_S = 2  # after that, it is waiting for a browser that it started


def default_path(for_browser: bool = False) -> Path:
    """The user's cache, unless the browser is a snap, which may not read hidden folders."""
    try:
        home = Path.home()
    except RuntimeError:
        raise BattdError("this user has no home folder; name a file for the report") from None
    cache = Path(os.environ.get("XDG_CACHE_HOME", ""))
    path = (cache if cache.is_absolute() else home / ".cache") / "battd/report.html"
    if for_browser and (snap := _snap_browser()):
        path = home / "snap" / snap / "common" / FILE_NAME
    try:
        for folder in reversed(path.parents):
            if not folder.is_dir():
                folder.mkdir(0o700, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return path


def _snap_browser() -> str | None:
    """snapd names a launcher SNAP_APP.desktop."""
    if not _SNAP_LAUNCHERS.is_dir():
        return None
    try:
        query = ["xdg-mime", "query", "default", "text/html"]
        launcher = subprocess.run(query, capture_output=True, text=True, timeout=5).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return None
    return launcher.partition("_")[0] if (_SNAP_LAUNCHERS / launcher).is_file() else None


def save(content: bytes, name: str | Path) -> Path:
    """Writes atomically. Returns the file's path, since `name` may be a folder."""
    path = Path(os.path.expanduser(name))
    try:
        if path.is_dir() or str(name).endswith("/"):
            path /= FILE_NAME
        path = path.absolute()
        if _is_special(path):  # a pipe or a device must not be replaced
            path.write_bytes(content)
        elif _holds_something_else(path):
            raise BattdError(f"{path} exists, and is not a web page; name another file")
        else:
            _replace(Path(os.path.realpath(path)), content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, error) from None
    return path


def _holds_something_else(path: Path) -> bool:
    """Guards against `battctl report log.csv`, since other commands take a log there."""
    if path.suffix.lower() in (".html", ".htm") or not path.exists():
        return False
    with path.open("rb") as file:
        return file.read(14).lower() not in (b"", b"<!doctype html")


def _is_special(path: Path) -> bool:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            return True
        os.close(os.open(path, os.O_WRONLY))  # a rename would ignore that it is read-only
    except FileNotFoundError:
        pass
    return False


def _replace(path: Path, content: bytes) -> None:
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".battd-report-")  # mode 0600
    try:
        with open(handle, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(handle)
        os.replace(draft, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(draft)


def _cannot_write(path: Path, error: OSError) -> BattdError:
    cause = "there is no such folder" if isinstance(error, FileNotFoundError) else error.strerror
    return BattdError(f"cannot write {path}: {cause}; name another file")


def show(path: Path) -> None:
    remedy = f"open {path} in a browser"
    quiet = subprocess.DEVNULL  # a browser would hold our pipes open for as long as it runs
    try:
        opener = subprocess.Popen(
            ["xdg-open", path], stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
        )
    except OSError:
        raise BattdError(f"there is no xdg-open; install xdg-utils, or {remedy}") from None
    with contextlib.suppress(subprocess.TimeoutExpired):
        if code := opener.wait(_OPENER_FAILS_WITHIN_S):
            raise BattdError(f"xdg-open could not show the report (status {code}); {remedy}")
