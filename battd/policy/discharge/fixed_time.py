"""`fixed-time`: U(x, y). A cluster works for x, then rests for at least y."""

from battd.model.reason import Reason
from battd.model.settings.sections import Discharge
from battd.policy.discharge.view import PackView, Selection

NO_OTHER = Reason("no-other-cluster")


def choose(view: PackView, settings: Discharge, _memory: object) -> Selection:
    own = settings.fixed_time
    floor_v = own.min_cell_voltage or 0
    # Compared without the load's drop, so that the working cluster is judged like the others.
    ready = [n for n in view.fit() if view.gauges[n].lowest_open_v >= floor_v]
    return take_turns(view, ready, own.work, own.rest)


def take_turns(view: PackView, ready: list[int], work_s: float, rest_s: float = 0) -> Selection:
    """Round-robin over `ready`, which is in turn order."""
    if not ready:
        return Selection()
    working, why = (view.alone, Reason("in-turns", seconds=work_s))
    if working is None or working not in ready:
        rested = (number for number in ready if view.elapsed(number) >= rest_s)
        return view.select(next(rested, ready[0]), why, work_s)
    if len(ready) == 1:
        return view.select(working, NO_OTHER)
    if view.elapsed(working) < work_s:
        return view.select(working, why, work_s - view.elapsed(working))
    waits = {number: rest_s - view.elapsed(number) for number in ready if number != working}
    for number, wait_s in waits.items():
        if wait_s <= 0:
            return view.select(number, why, work_s)
    return view.select(working, Reason("awaiting-rest"), min(waits.values()))
