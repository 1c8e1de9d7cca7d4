"""The simulated controller's firmware."""
