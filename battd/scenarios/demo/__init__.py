"""`battctl demo`: the real daemon on simulated hardware and a fast clock."""
