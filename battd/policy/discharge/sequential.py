"""`sequential`: empty one cluster, then the next, as stock firmware does."""

from battd.model.settings.sections import Discharge
from battd.policy.discharge.view import Group, Outlook, Turn


def choose(outlook: Outlook, _settings: Discharge, memory: object) -> Turn:
    emptied: Group = memory if isinstance(memory, frozenset) else frozenset()
    fit, working = outlook.fit(), outlook.alone
    if (
        working in outlook.usable
        and working not in fit
        and not outlook.is_overloaded(outlook.working)
    ):
        emptied |= outlook.working
    left = [number for number in fit if number not in emptied]
    if not left:
        return Turn(memory=emptied)
    chosen = working if working is not None and working in left else min(left)
    return Turn.of(chosen, "works until it is nearly empty", memory=emptied)
