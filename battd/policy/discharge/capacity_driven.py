"""`capacity-driven`: a cluster works down to a voltage, and again once it has recovered."""

from battd.model.settings.sections import Discharge
from battd.policy.discharge.view import Outlook, Turn


def choose(outlook: Outlook, settings: Discharge, _memory: object) -> Turn:
    own = settings.capacity_driven
    floor_v = max(own.min_cell_voltage or 0, outlook.floor_v)
    why = f"works until a cell falls to {floor_v:.2f} V"
    if outlook.pack.needs_host:
        why = "works down to its floor"
    loaded_v = {n: outlook.gauges[n].lowest_v_under(outlook.load_a) for n in outlook.fit()}
    if outlook.alone is not None and loaded_v.get(outlook.alone, 0) > floor_v:
        return Turn.of(outlook.alone, why)
    recovered = [number for number, volts in loaded_v.items() if volts > floor_v + own.recovery]
    return Turn.of(recovered[0], why) if recovered else Turn()
