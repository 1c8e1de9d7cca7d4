"""Runs other programs, and turns a failure into a one-line error."""

import os
import subprocess
from collections.abc import Mapping
from pathlib import Path

from battd.model.errors import BattdError


def run(*command: str | Path, env: Mapping[str, str] | None = None) -> str:
    """Returns its output. On failure, the error is the last line of its standard error."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env={**os.environ, **(env or {})},
            cwd="/",  # so that nothing is imported from the checkout, or left there
        )
    except OSError as error:
        raise BattdError(f"cannot run {command[0]}: {error.strerror}") from None
    if done.returncode:
        lines = [line.strip() for line in done.stderr.splitlines() if line.strip()]
        verdicts = [line.removeprefix("ERROR: ") for line in lines if line.startswith("ERROR: ")]
        fallback = f"{Path(command[0]).name} ended with status {done.returncode}"
        raise BattdError((verdicts or lines or [fallback])[-1][:400].rstrip("."))
    return done.stdout


def succeeds(*command: str | Path) -> bool:
    try:
        run(*command)
    except BattdError:
        return False
    return True
