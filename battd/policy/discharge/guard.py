"""The one guard behind every policy. It has the last word on which clusters are connected."""

from dataclasses import replace
from itertools import combinations

from battd.model.snapshot import Wiring
from battd.model.text import listed
from battd.policy.discharge.view import Group, Outlook, Turn

# Relays wear, so a change that nothing forces must wait, and must be worth it.
_DWELL_S = 10
_REJOIN_AFTER_S = 60
_WORTH_A_SWITCH_V = 0.1
_WORTH_A_RESCUE_V = 0.01


def protect(outlook: Outlook, wish: Turn) -> Turn:
    """The wish if it can carry the peak load, else the best that can. Never an empty choice."""
    if wish.clusters != outlook.working and _may_finish_its_turn(outlook):
        return replace(wish, clusters=outlook.working, why=_why(outlook, outlook.working))
    if outlook.can_carry(wish.clusters) and not _is_hasty(outlook, wish.clusters):
        return wish
    chosen = _fallback(outlook)
    why = (
        wish.why if chosen == wish.clusters and outlook.can_carry(chosen) else _why(outlook, chosen)
    )
    return replace(wish, clusters=chosen, why=why)


def widest(outlook: Outlook) -> Group:
    """As many clusters as may be joined; of several such groups, the strongest."""
    # With nothing usable, a cluster whose relay failed is worth another try.
    healthy = [number for number, gauge in outlook.gauges.items() if not gauge.cluster.alarm]
    groups = _groups(outlook, outlook.usable or frozenset(healthy) or outlook.working)
    groups = [group for group in groups if not any(group < other for other in groups)]
    best = max(groups, key=lambda group: _strength(outlook, group))
    if outlook.working in groups and not _is_worth_leaving(outlook, best):
        return outlook.working
    return best


def _fallback(outlook: Outlook) -> Group:
    everyone = widest(outlook)
    if outlook.can_carry(everyone) and not _is_hasty(outlook, everyone):
        return everyone
    if outlook.can_carry(outlook.working):
        return outlook.working
    # Leaving out a cluster with one weak cell lets the others go on.
    able = [group for group in _groups(outlook, outlook.usable) if outlook.can_carry(group)]
    return max(able, key=lambda group: (len(group), _strength(outlook, group)), default=everyone)


def _groups(outlook: Outlook, numbers: Group) -> list[Group]:
    sizes = range(1, len(numbers) + 1)
    groups = (frozenset(group) for size in sizes for group in combinations(sorted(numbers), size))
    return [group for group in groups if outlook.can_join(group)]


def _strength(outlook: Outlook, group: Group) -> tuple[float, float]:
    lowest_v, share = outlook.strain(group, outlook.load_a)
    return -max(share, 1), lowest_v


def _is_worth_leaving(outlook: Outlook, other: Group) -> bool:
    own_load, own_v = _strength(outlook, outlook.working)
    other_load, other_v = _strength(outlook, other)
    if own_load < -1 <= other_load:
        return True
    settled = all(outlook.elapsed(number) >= _DWELL_S for number in outlook.working)
    worth_v = _WORTH_A_SWITCH_V if own_v > outlook.floor_v else _WORTH_A_RESCUE_V
    return settled and other_v > own_v + worth_v


def _may_finish_its_turn(outlook: Outlook) -> bool:
    """Within its first seconds, a turn may use up the margin above the cutoff."""
    working = outlook.working
    if not working <= outlook.usable or all(outlook.elapsed(n) >= _DWELL_S for n in working):
        return False
    lowest_v, _ = outlook.strain(working, outlook.load_a)
    in_the_margin = lowest_v > outlook.pack.cell_cutoff_v and not outlook.can_carry(working)
    return in_the_margin and not outlook.is_overloaded(working) and outlook.can_join(working)


def _is_hasty(outlook: Outlook, group: Group) -> bool:
    """A nearly empty cluster looks well after a moment's rest, and fails again at once."""
    return group > outlook.working and any(
        outlook.elapsed(number) < _REJOIN_AFTER_S
        and outlook.gauges[number].lowest_v_under(outlook.peak_a) < outlook.floor_v + 0.2
        for number in group - outlook.working
    )


def _why(outlook: Outlook, chosen: Group) -> str:
    everyone = frozenset(outlook.gauges)
    many = len(chosen) > 1
    subject = f"Cluster{'s' * many} {listed(sorted(chosen))}"
    if many and chosen == everyone:
        subject = "All clusters"
    acts = f"{subject} {'are joined' if many else 'is working'}"
    if not outlook.can_carry(chosen):
        if outlook.is_overloaded(chosen):
            return f"{acts}, close to the current limit: lighten the load."
        return f"{acts} and nearly empty: plug in soon."
    if chosen == everyone:
        if not many:
            return f"{acts}."
        if all(outlook.is_overloaded(frozenset({number})) for number in everyone):
            return f"{acts}: the peak load is too much for one."
        return f"{acts}: none has enough left for this policy."
    absent = min(everyone - chosen)
    return f"{acts}; cluster {absent} {_excuse(outlook, absent, chosen)}."


def _excuse(outlook: Outlook, number: int, chosen: Group) -> str:
    if alarm := outlook.gauges[number].cluster.alarm:
        return f"is {alarm}"
    if number not in outlook.usable:
        return "did not connect"
    if outlook.pack.wiring is Wiring.EXCLUSIVE:
        return "is resting"
    if not outlook.can_join(chosen | {number}):
        return "is too far apart in voltage to join"
    return "is near its cutoff"
