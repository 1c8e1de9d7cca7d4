"""`parallel`: every cluster shares the load."""

from battd.model.reason import Reason
from battd.model.settings.sections import Discharge
from battd.policy.discharge.view import PackView, Selection

SHARED = Reason("sharing")


def choose(view: PackView, _settings: Discharge, _memory: object) -> Selection:
    return Selection(frozenset(view.gauges), SHARED)
