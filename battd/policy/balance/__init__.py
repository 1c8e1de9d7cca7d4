"""Which cells to bleed, so that none ends a charge for the others."""
