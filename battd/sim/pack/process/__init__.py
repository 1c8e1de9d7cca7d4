"""The simulated pack as a running program."""
