"""A simulated pack of several clusters."""
