"""Each class is one kernel driver together with the firmware behind it."""
