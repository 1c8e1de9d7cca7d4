"""`parallel`: every cluster shares the load."""

from battd.model.settings.sections import Discharge
from battd.policy.discharge.view import Outlook, Turn


def choose(outlook: Outlook, _settings: Discharge, _memory: object) -> Turn:
    return Turn(frozenset(outlook.gauges), "All clusters share the load.")
