"""Who is asking."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Caller:
    uid: int
    privileged: bool  # root, or the daemon's own user
    # Has the bus call this when the caller leaves. Of several, only the last is called.
    when_gone: Callable[[Callable[[], Awaitable[None]]], Awaitable[None]] | None = None
    bus_name: str = ""
