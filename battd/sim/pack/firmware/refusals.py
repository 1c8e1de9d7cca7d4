"""Why the controller turns a request down. A refusal changes nothing."""

from battd.model.errors import BattdError


class Refusal(BattdError):
    """The controller did not carry the request out."""


class BadAddress(Refusal):
    """The page is absent, or the register is read-only."""


class BadValue(Refusal):
    """The value is out of range, or not allowed now."""
