"""What the hardware should be doing, and why."""

from dataclasses import dataclass

from battd.model.claim import Claim
from battd.model.deadline import Deadline
from battd.model.names import State


@dataclass(frozen=True, slots=True)
class Target:
    """One battery's charge. Firmware follows the two levels; a pack follows `clusters`."""

    battery: str
    stop_at: int
    start_below: int
    clusters: frozenset[int] = frozenset()  # those allowed to charge


@dataclass(frozen=True, slots=True)
class Intent:
    state: State
    reason: str
    look_again_s: float
    targets: tuple[Target, ...] = ()  # a battery with none is left as it is
    connect: frozenset[int] | None = None  # never empty; None leaves it to the controller
    lease_s: int = 10
    policy: str | None = None  # the discharge policy at work; never `auto`
    next_deadline: Claim | None = None
    finished: tuple[Deadline, ...] = ()  # to be forgotten
    wants_workload: bool = False

    def target(self, battery: str) -> Target | None:
        return next((target for target in self.targets if target.battery == battery), None)
