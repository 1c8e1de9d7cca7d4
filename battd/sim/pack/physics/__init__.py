"""The simulated pack's cells, relays, charger and load."""
