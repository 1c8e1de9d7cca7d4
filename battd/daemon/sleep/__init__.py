"""Suspend, hibernation and shutdown."""
