"""Pure functions that turn observations into Knowledge."""
