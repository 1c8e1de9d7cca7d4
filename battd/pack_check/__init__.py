"""`battctl pack`: looks at a pack, and checks its firmware, with no daemon."""
