"""One simulated lithium-ion cell."""
