"""Simulated hardware, written from the protocol and apart from the drivers that it tests."""
