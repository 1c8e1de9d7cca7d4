"""Rigs and simulated people, shared by the tests and the benchmarks."""

from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[1]
