"""A seeded fault campaign through the real daemon, in virtual time. docs/faults.md describes it."""
