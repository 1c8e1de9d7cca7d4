"""The two ways in which battd changes a laptop, so that a fake one can take their place."""

import errno
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from battd.hardware.laptop import sysfs

_TOOL_TIMEOUT_S = 2


class SysfsWriter(Protocol):
    def write(self, path: Path, value: int | str) -> None: ...
    def can_run(self, tool: str) -> bool: ...
    def run_tool(self, argv: Sequence[str]) -> str: ...


class RealSysfsWriter:
    def write(self, path: Path, value: int | str) -> None:
        sysfs.write(path, value)

    def can_run(self, tool: str) -> bool:
        return self._find(tool) is not None

    def run_tool(self, argv: Sequence[str]) -> str:
        import subprocess

        program = self._find(argv[0]) or argv[0]
        try:
            done = subprocess.run(
                [program, *argv[1:]],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TOOL_TIMEOUT_S,
            )
        except subprocess.TimeoutExpired:
            raise OSError(errno.ETIMEDOUT, "it did not finish", argv[0]) from None
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().partition("\n")[0][:200]
            raise OSError(errno.EIO, cause or f"exit status {done.returncode}", argv[0])
        return done.stdout.decode(errors="replace")

    @staticmethod
    def _find(tool: str) -> str | None:
        folders = (folder for folder in os.get_exec_path() if os.path.isabs(folder))
        paths = (os.path.join(folder, tool) for folder in folders)
        return next((path for path in paths if os.access(path, os.X_OK)), None)
