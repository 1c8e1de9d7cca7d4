"""Fetches the locked libraries. pip checks each wheel's hash, and runs none of its code."""

import importlib.util
import re
import shutil
import sys
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from battd.model.errors import BattdError
from distro.installer.shell import run

OLDEST_MINOR = 11
_MOST_SPARES = 5
_OWN_MINOR = sys.version_info.minor
_FOR_ONE_PYTHON = re.compile(r"([^-]+)-.*-cp3(\d+)-cp3\d+(t?)-.*\.whl")


def has_pip() -> bool:
    return bool(
        importlib.util.find_spec("pip")
        or importlib.util.find_spec("ensurepip")
        or shutil.which("pip3")
    )


def _pip(scratch: Path) -> list[str | Path]:
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-Bsm", "pip"]
    try:
        run(sys.executable, "-BIm", "venv", scratch / "pip")
    except BattdError as error:
        if shutil.which("pip3"):
            return ["pip3", "--python", sys.executable]
        raise BattdError(
            f"no pip works with this Python ({error}); install or upgrade it"
        ) from None
    return [scratch / "pip/bin/python", "-BIm", "pip"]


def fetch(lock: Path, folder: Path, scratch: Path, local: Path | None, oldest: int) -> None:
    """Fetches wheels for this Python, and compiled ones for others from 3.`oldest` upwards."""
    command: Sequence[str | Path] = (
        *(*_pip(scratch), "download", "--quiet", "--no-input", "--no-cache-dir"),
        *("--disable-pip-version-check", "--retries=2", "--only-binary=:all:", "--no-deps"),
        *("--require-hashes", f"--dest={folder}"),
        *(("--no-index", f"--find-links={local}") if local else ()),
    )
    env = {"PIP_REQUIRE_VIRTUALENV": "0"}
    try:
        run(*command, f"--requirement={lock}", env=env)
    except BattdError as error:
        remedy = (
            "run `make wheels` again"
            if local
            else "check the network, or use WHEELS= as docs/install.md describes"
        )
        raise BattdError(f"could not fetch the libraries ({error}); {remedy}") from None
    matches = (_FOR_ONE_PYTHON.fullmatch(wheel.name) for wheel in folder.iterdir())
    if not (compiled := {_canonical(match[1]) for match in matches if match}):
        return
    entries = re.findall(r"(?m)^(([\w.-]+)==(?:.*\\\n)*.*)", lock.read_text())
    only = scratch / "compiled.txt"
    only.write_text("\n".join(entry for entry, name in entries if _canonical(name) in compiled))
    for minor in (n for n in range(oldest, _OWN_MINOR + _MOST_SPARES + 1) if n != _OWN_MINOR):
        try:
            run(*command, f"--requirement={only}", f"--python-version=3.{minor}", env=env)
        except BattdError:
            return


def _canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()


def unpack(wheels: Iterable[Path], packages: Path) -> list[str]:
    """Returns the Python versions that the wheels support, or [] if none is compiled.

    A compiled module has its Python in its name, so the builds for several lie side by side.
    """
    pythons = set()
    for wheel in sorted(wheels):
        match = _FOR_ONE_PYTHON.fullmatch(wheel.name)
        is_spare = match and int(match[2]) != _OWN_MINOR
        if match:
            pythons.add(f"3.{match[2]}{match[3]}")
        with zipfile.ZipFile(wheel) as archive:
            names = [name for name in archive.namelist() if not is_spare or ".so" in name]
            archive.extractall(packages, names)
    return sorted(pythons)
