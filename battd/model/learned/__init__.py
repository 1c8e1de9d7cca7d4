"""What battd has learned. It is stored as JSON, so fields keep their names."""
