"""The daemon's side of the bus."""
