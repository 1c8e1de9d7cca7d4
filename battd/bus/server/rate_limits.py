"""How much one caller may ask for. docs/programs.md states these limits."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from battd.bus import api
from battd.model import errors

MOST_UNANSWERED = 128  # as many as the system bus lets one connection wait for
_BUSY_FROM = 512  # unanswered calls in all; from then on each connection may have one
_PRUNE_AT = 256


def check_size(member: str, signature: str, size: int) -> None:
    """From the header alone, since parsing a long call would hold up the loop."""
    method = api.METHODS.get(member)
    if not method or signature != method.in_signature:
        method = api.ApiMethod()
    if size > method.largest_bytes:
        error, text = method.too_large
        raise error(text)


@dataclass(slots=True)
class RateLimit:
    """A token bucket for each caller."""

    who: str
    burst: int
    per_second: int
    _full_at: dict[Hashable, float] = field(default_factory=dict)

    def admit(self, caller: Hashable, now: float) -> None:
        full_at = max(self._full_at.get(caller, now), now) + 1 / self.per_second
        if full_at - now > (self.burst + 0.5) / self.per_second:
            raise errors.TooManyRequests(
                f"{self.who} may make {self.burst} changes at once, then {self.per_second} a "
                "second; wait a moment, and try again"
            )
        if len(self._full_at) >= _PRUNE_AT:
            self._full_at = {key: at for key, at in self._full_at.items() if at > now}
        self._full_at[caller] = full_at


class CallLimits:
    def __init__(self) -> None:
        # The user's is wider, so that one runaway program does not lock its owner out.
        self.connections = RateLimit("one connection", 200, 5)
        self.users = RateLimit("one user", 1000, 25)
        self._unanswered: Counter[str] = Counter()

    def enter(self, sender: str) -> Callable[[], None]:
        """Counts a call as unanswered, until the function that it returns is called."""
        most = 1 if self._unanswered.total() >= _BUSY_FROM else MOST_UNANSWERED
        if self._unanswered[sender] >= most:
            raise errors.TooManyRequests("too many calls are unanswered; wait for their replies")
        self._unanswered[sender] += 1

        def leave() -> None:
            self._unanswered[sender] -= 1
            if not self._unanswered[sender]:
                del self._unanswered[sender]

        return leave
