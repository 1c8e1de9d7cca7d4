"""`fixed-time`: U(x, y). A cluster works for x, then rests for at least y."""

from battd.model.settings.sections import Discharge
from battd.model.text import span
from battd.policy.discharge.view import Outlook, Turn


def choose(outlook: Outlook, settings: Discharge, _memory: object) -> Turn:
    own = settings.fixed_time
    floor_v = own.min_cell_voltage or 0
    # Compared without the load's drop, so that the working cluster is judged like the others.
    ready = [n for n in outlook.fit() if outlook.gauges[n].lowest_open_v >= floor_v]
    return take_turns(outlook, ready, own.work, own.rest)


def take_turns(outlook: Outlook, ready: list[int], work_s: float, rest_s: float = 0) -> Turn:
    """Round-robin over `ready`, which is in turn order."""
    if not ready:
        return Turn()
    working, why = outlook.alone, f"is working, in turns of {span(work_s)}"
    if working is None or working not in ready:
        rested = (number for number in ready if outlook.elapsed(number) >= rest_s)
        return Turn.of(next(rested, ready[0]), why, work_s)
    if len(ready) == 1:
        return Turn.of(working, "works on, as no other can take a turn")
    if outlook.elapsed(working) < work_s:
        return Turn.of(working, why, work_s - outlook.elapsed(working))
    waits = {number: rest_s - outlook.elapsed(number) for number in ready if number != working}
    for number, wait_s in waits.items():
        if wait_s <= 0:
            return Turn.of(number, why, work_s)
    return Turn.of(working, "works on until another has rested", min(waits.values()))
