"""Who is asking."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Caller:
    uid: int
    privileged: bool  # root, or the daemon's own user
