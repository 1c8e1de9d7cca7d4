"""`sequential`: empty one cluster, then the next, as stock firmware does."""

from battd.model.reason import Reason
from battd.model.settings.sections import Discharge
from battd.policy.discharge.view import Group, PackView, Selection


def choose(view: PackView, _settings: Discharge, memory: object) -> Selection:
    emptied: Group = memory if isinstance(memory, frozenset) else frozenset()
    fit, working = view.fit(), view.alone
    if working in view.usable and working not in fit and not view.is_overloaded(view.working):
        emptied |= view.working
    left = [number for number in fit if number not in emptied]
    if not left:
        return Selection(memory=emptied)
    chosen = working if working is not None and working in left else min(left)
    return view.select(chosen, Reason("until-empty"), memory=emptied)
