"""Reads and drives batteries."""
