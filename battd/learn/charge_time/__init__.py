"""How long a charge takes."""
