"""Keeps what users have asked for."""
