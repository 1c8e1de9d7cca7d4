"""Fuzzes each parser with atheris, then times it on long repetitions of what the fuzzer kept."""

import argparse
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_LONG_BYTES, _SLOW_S = 60_000, 1
_READS_FILES = ("tlp_files", "loads", "traces", "upower", "config")


def _fuzz(name, corpus, seconds):
    import atheris

    with atheris.instrument_imports(include=["battd"]):
        from bench.fuzz import targets

    target = getattr(targets, name)
    for number, data in enumerate(targets.TARGETS[target]):
        (corpus / f"seed-{number}").write_bytes(data)
    limits = [f"-max_total_time={seconds}", "-max_len=300", "-timeout=10", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], *limits, f"-artifact_prefix={corpus}-", str(corpus)], target)
    atheris.Fuzz()


def slowest(target, inputs, seconds):
    """A fuzzer seldom builds a long input, and that is where backtracking shows."""
    rng, worst, give_up_at = random.Random(0), (0, ""), time.process_time() + seconds
    while time.process_time() < give_up_at:
        data = rng.choice(inputs)
        start = rng.randrange(len(data))
        end = start + rng.choice((1, 1, 2, 3, 8))
        piece = rng.choice((data[start:end], data[start:end], b" ", b"1", b"a", b'"', b"\n"))
        count = rng.choice((4000, _LONG_BYTES)) // len(piece)
        began = time.process_time()
        target(data[:start] + piece * count + data[end:])
        recipe = f"{data[:start]!r} + {piece!r} * {count} + {data[end:]!r}"
        worst = max(worst, (time.process_time() - began, recipe))
    return worst


def _examine(target, folder, seconds):
    """Returns whether there was a finding."""
    name, corpus = target.__name__, folder / target.__name__
    corpus.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "bench.fuzz", name, "--child", f"--corpus={corpus}"]
    child = subprocess.run([*command, f"--seconds={seconds}"], capture_output=True)
    output = (child.stdout + child.stderr).decode(errors="replace")
    if child.returncode:
        print(f"{name} failed:\n{output[:2500] if 'Uncaught' in output else output[-2500:]}")
        print(*re.findall(r"Base64: .*", output))
        return True
    count = int(re.findall(r"number_of_executed_units: (\d+)", output)[0])
    inputs = [data for path in sorted(corpus.iterdir()) if (data := path.read_bytes())]
    took_s, recipe = slowest(target, inputs, seconds / 4) if name in _READS_FILES else (0, "")
    timing = f"; the slowest long one took {took_s:.2f} s" if recipe else ""
    print(f"{name}: {count:,} inputs{timing}", flush=True)
    if took_s > _SLOW_S:
        print(f"  too slow: {recipe}")
    return took_s > _SLOW_S


def main():
    parser = argparse.ArgumentParser("python -m bench.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help="default: all")
    parser.add_argument("--seconds", type=int, default=20, help="for each; default: %(default)s")
    parser.add_argument("--corpus", type=Path, metavar="DIR", help="keep the inputs there")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:  # libFuzzer ends its process
        _fuzz(args.targets[0], args.corpus, args.seconds)
    from bench.fuzz.targets import TARGETS

    known = {target.__name__: target for target in TARGETS}
    if unknown := set(args.targets) - known.keys():
        parser.error(f"no such target: {min(unknown)}; allowed: {', '.join(known)}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.corpus or Path(scratch)
        found = [_examine(known[name], folder, args.seconds) for name in args.targets or known]
    return any(found)


if __name__ == "__main__":
    sys.exit(main())
