"""Chooses what to tell people about a decision."""
