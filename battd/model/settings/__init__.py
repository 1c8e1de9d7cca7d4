"""The settings, and how their values are typed."""
