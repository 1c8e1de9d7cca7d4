"""`battd --restore` and `--hand-back`. All that this imports is in the standard library."""
