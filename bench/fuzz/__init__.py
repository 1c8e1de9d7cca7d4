"""Coverage-guided fuzzing of the parsers that battd wrote. docs/faults.md describes it."""
