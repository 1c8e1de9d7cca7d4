"""The balancer's settings, and what it keeps across restarts."""

from dataclasses import dataclass

from battd.model.schema import Section


class Balance(Section):
    pass


@dataclass(frozen=True, slots=True)
class BalanceMemory:
    pass
