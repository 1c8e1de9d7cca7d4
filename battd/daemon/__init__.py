"""The control loop, and what it needs to run as a service."""
