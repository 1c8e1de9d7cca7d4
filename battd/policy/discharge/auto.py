"""`auto`: picks one of the other policies."""

from battd.model.names import Policy
from battd.model.snapshot import Pack, Wiring


def resolve(pack: Pack) -> Policy:
    """A lone cluster works at a multiple of the current, which costs more than its rest returns."""
    return Policy.CAPACITY_DRIVEN if pack.wiring is Wiring.EXCLUSIVE else Policy.PARALLEL
