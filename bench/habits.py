"""Scores the predicting modes on real logs and on a seeded commuter, beside the baselines."""

import importlib.util
import os
import random
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from statistics import mean
from types import ModuleType

from battd.learn.gaps import level_after
from battd.model.history import Sample
from battd.tools.replay import replay
from battd.tools.trace import read_trace

HOUR, DAY = 3600, 86400
MONDAY = int(datetime(2027, 1, 4, tzinfo=UTC).timestamp())
LOGS = ("mac-a", "linux-b1", "phone-e")
PLANS = ("adaptive", "longevity", "chromeos-like", "need-aware", "cap80", "oracle")
SEEDS = range(10)

Score = tuple[float, float, float]  # avoided, short and stranded, in percent


def traces_folder() -> Path:
    beside = Path(__file__).resolve().parents[2] / "shared" / "traces"
    return Path(os.environ.get("BATTD_TRACES") or beside)


def load_scorer() -> ModuleType | None:
    path = traces_folder() / "score.py"
    spec = importlib.util.spec_from_file_location("score", path)
    if not path.is_file() or not spec or not spec.loader:
        return None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _outings(chance: random.Random, days: int) -> list[tuple[float, float, float]]:
    """When each begins and ends, and the points that it uses."""
    outings = []
    for day in range(days):
        midnight = MONDAY + day * DAY
        if day % 7 < 5:
            leaves = midnight + 7.75 * HOUR + chance.gauss(0, 15 * 60)
            home = midnight + 19 * HOUR + chance.gauss(0, 45 * 60)
            outings.append((leaves, home, chance.uniform(35, 85)))
        elif chance.random() < 0.6:
            leaves = midnight + chance.uniform(9, 16) * HOUR
            outings.append((leaves, leaves + chance.uniform(1, 6) * HOUR, chance.uniform(10, 60)))
    return outings


def commuter(seed: int, days: int = 90) -> list[Sample]:
    """Leaves on weekdays at 07:45 (standard deviation 15 minutes), uses 35 to 85 points, and is
    home at about 19:00. On six weekend days in ten it goes out at some time from 09:00 to 16:00."""
    samples: list[Sample] = []
    time, level = MONDAY, 100.0
    for leaves, home, used in _outings(random.Random(seed), days):
        start, end = int(leaves), int(home)
        samples += [
            Sample(t, 0, round(level_after(level, t - time)), True) for t in range(time, start, 600)
        ]
        level = level_after(level, start - time)
        samples += [
            Sample(t, 0, round(level - used * (t - start) / (end - start)), False)
            for t in range(start, end, 600)
        ]
        time, level = end, level - used
    return [
        *samples,
        Sample(time, 0, round(level), True),
        Sample(time + 600, 0, round(level), True),
    ]


def score(scorer: ModuleType, samples: Sequence[Sample], name: str) -> Score:
    rows = [scorer.Row(s.time / 60, s.utc_offset_s / 60, s.percent, s.on_ac) for s in samples]
    if name in scorer.BASELINES:
        plan = scorer.BASELINES[name](rows)
    else:
        plan = [(step.time / 60, step.limit) for step in replay(samples, name)]
    result = scorer.score(rows, plan)
    return result["high_hours_avoided_pct"], result["short_pct"], result["stranded_pct"]


def figures() -> str:
    if not (scorer := load_scorer()):
        return "Not measured: the traces and their score.py are absent; set BATTD_TRACES to them."
    logs = {name: [read_trace(traces_folder() / f"{name}.csv").samples] for name in LOGS}
    logs[f"commuter, mean of {len(SEEDS)} seeds"] = [commuter(seed) for seed in SEEDS]
    lines = ["| Trace | " + " | ".join(PLANS) + " |", "|---" * (len(PLANS) + 1) + "|"]
    for title, runs in logs.items():
        scores = ([score(scorer, samples, name) for samples in runs] for name in PLANS)
        cells = (" / ".join(f"{mean(x):.1f}" for x in zip(*s, strict=True)) for s in scores)
        lines.append(f"| {title} | " + " | ".join(cells) + " |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(figures())
