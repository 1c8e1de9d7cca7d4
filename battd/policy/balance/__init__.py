"""Chooses the cells to bleed, so that no full cell stops the charge of the others."""
