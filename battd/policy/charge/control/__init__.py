"""The ways in which a battery can be held at a level."""
