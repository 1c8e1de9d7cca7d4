"""The faults that a test can inject into a fake pack."""

from enum import StrEnum

from battd.model.errors import InvalidValue
from battd.model.settings.units import COUNT, OneOf, Range
from battd.sim.pack.physics.spec import parse_named


class InjectedFault(StrEnum):
    STUCK_OPEN = "stuck-open"
    STUCK_CLOSED = "stuck-closed"
    HOT = "hot"
    SENSOR = "sensor"
    FROZEN = "frozen"
    RESET = "reset"
    SILENT = "silent"
    GARBLED = "garbled"
    LATE = "late"
    LOST = "lost"
    FOREIGN = "foreign"


_OF_A_CLUSTER = frozenset(
    {InjectedFault.STUCK_OPEN, InjectedFault.STUCK_CLOSED, InjectedFault.HOT, InjectedFault.SENSOR}
)
_NAMES = OneOf([fault.value for fault in InjectedFault])


def parse_fault(
    name: object, cluster: object, clusters: int
) -> tuple[InjectedFault, frozenset[int]]:
    """The fault and the clusters that have it. A cluster's fault with no number affects all."""
    fault = InjectedFault(_NAMES.parse(name))
    if cluster is None:
        return fault, frozenset(range(1, clusters + 1) if fault in _OF_A_CLUSTER else ())
    if fault not in _OF_A_CLUSTER:
        raise InvalidValue(f"the fault '{fault}' strikes the whole pack; leave out the cluster")
    number = parse_named("cluster", Range(COUNT, 1, clusters, whole=True), cluster)
    return fault, frozenset({int(number)})
