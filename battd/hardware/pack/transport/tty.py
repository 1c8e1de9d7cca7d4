"""What the daemon and `battd --restore` both need to know about a serial device."""

import os

_PTY_MAJORS = range(136, 144)


def parity_for(path: str, configured: str) -> str:
    """A pty has no wire, and the kernel refuses to give it parity."""
    return "none" if os.major(os.stat(path).st_rdev) in _PTY_MAJORS else configured
