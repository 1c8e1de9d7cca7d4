"""The daemon's decisions on simulated hardware: the demo, the comparison and the replay."""
