"""The host's services: clocks, workload, device events and systemd."""
