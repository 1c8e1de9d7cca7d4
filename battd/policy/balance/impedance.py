"""Each cell's impedance, as reported or as steps in the current show it, and its rise with age."""

from dataclasses import dataclass, replace

from battd.model.policy_memory import BalanceMemory, Baseline
from battd.model.snapshot import Cluster

_STEP_C = 0.2  # a smaller step moves a cell by too few millivolts
_LONGEST_STEP_S = 5  # after longer, the charge that has flowed shows as well
_PLAUSIBLE_OHM_AH = (0.005, 5)
_STEPS_KEPT = 5
_STEPS_FOR_A_BASELINE = 3
_MILD_C = (18, 40)  # cold raises impedance more than years do
_RENEWED = 0.7  # so far below its baseline, a cell is a new one
_BASELINES_KEPT = 16

Ohms = tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Impedance:
    ohms: Ohms = ()  # empty while unknown
    rises: tuple[float, ...] = ()  # as fractions of the baseline; likewise
    steps: tuple[Ohms, ...] = ()


def track(
    last: Impedance,
    cluster: Cluster,
    before: Cluster | None,
    elapsed_s: float,
    pack: str,
    memory: BalanceMemory,
) -> tuple[Impedance, BalanceMemory]:
    ohms = tuple(filter(None, cluster.cell_impedances_ohm))
    reported = len(ohms) == cluster.cell_count
    if reported:
        known = replace(last, ohms=ohms)
    elif before and elapsed_s <= _LONGEST_STEP_S and (step := _across_step(before, cluster)):
        steps = (*last.steps, step)[-_STEPS_KEPT:]
        known = Impedance(tuple(map(_median, zip(*steps, strict=True))), last.rises, steps)
    elif last.ohms:
        return last, memory
    else:  # after a restart, the baseline is the best guess until the next step
        stored = _find(memory, pack, cluster, reported=False)
        return (Impedance(stored.ohms) if stored else last), memory

    celsius = cluster.temperature_c
    mild = celsius is not None and _MILD_C[0] <= celsius <= _MILD_C[1]
    if not mild or not (reported or len(known.steps) >= _STEPS_FOR_A_BASELINE):
        return known, memory
    stored = _find(memory, pack, cluster, reported)
    pairs = list(zip(known.ohms, stored.ohms if stored else known.ohms, strict=True))
    firsts = tuple(now if now < _RENEWED * first else first for now, first in pairs)
    if stored is None or firsts != stored.ohms:
        others = [each for each in memory.baselines if each is not stored]
        baseline = Baseline(pack, cluster.number, reported, firsts)
        memory = BalanceMemory((*others, baseline)[-_BASELINES_KEPT:])
    return replace(known, rises=tuple(max(0, now / first - 1) for now, first in pairs)), memory


def _find(memory: BalanceMemory, pack: str, cluster: Cluster, reported: bool) -> Baseline | None:
    for each in memory.baselines:
        usable = len(each.ohms) == cluster.cell_count and all(ohms > 0 for ohms in each.ohms)
        if usable and (each.pack, each.cluster, each.reported) == (pack, cluster.number, reported):
            return each
    return None


def _across_step(before: Cluster, after: Cluster) -> Ohms:
    step_a = after.current_a - before.current_a
    if abs(step_a) <= _STEP_C * after.capacity_ah or before.shunts != after.shunts:
        return ()
    ohms = tuple(
        (new - old) / step_a
        for old, new in zip(before.cell_voltages_v, after.cell_voltages_v, strict=False)
        if old is not None and new is not None
    )
    # A reading whose voltages and current straddle the step gives nonsense.
    lowest, highest = _PLAUSIBLE_OHM_AH
    plausible = all(lowest <= each * after.capacity_ah <= highest for each in ohms)
    return ohms if plausible and len(ohms) == after.cell_count else ()


def _median(values: Ohms) -> float:
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
