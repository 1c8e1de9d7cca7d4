"""`capacity-driven`: a cluster works down to a voltage, and again once it has recovered."""

from battd.model.reason import Reason
from battd.model.settings.sections import Discharge
from battd.policy.discharge.view import PackView, Selection


def choose(view: PackView, settings: Discharge, _memory: object) -> Selection:
    own = settings.capacity_driven
    floor_v = max(own.min_cell_voltage or 0, view.floor_v)
    why = Reason("down-to-voltage", volts=floor_v)
    if view.pack.needs_host:
        why = Reason("down-to-floor")
    loaded_v = {n: view.gauges[n].lowest_v_under(view.load_a) for n in view.fit()}
    if view.alone is not None and loaded_v.get(view.alone, 0) > floor_v:
        return view.select(view.alone, why)
    recovered = [number for number, volts in loaded_v.items() if volts > floor_v + own.recovery]
    return view.select(recovered[0], why) if recovered else Selection()
