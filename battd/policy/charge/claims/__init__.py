"""Each module turns one kind of wish into claims on the charge level."""
