"""Records what the battery did, and keeps what was learned from it."""
