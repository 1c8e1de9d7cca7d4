"""How far to charge, and when."""
