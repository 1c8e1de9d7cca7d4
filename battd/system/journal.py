"""Tells whether systemd's journal is listening. Standard library only, for `--restore`."""

import os

PRIORITIES = {"critical": 2, "error": 3, "warning": 4, "info": 6, "debug": 7}


def stderr_is_the_journal() -> bool:
    """The variable is inherited by children whose output goes elsewhere, hence the comparison."""
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
