"""The words that every other package speaks. No I/O."""
