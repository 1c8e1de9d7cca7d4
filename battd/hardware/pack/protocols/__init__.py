"""What the registers of each kind of pack mean."""
