"""`battctl sim compare`: every policy on the same simulated pack and load."""
