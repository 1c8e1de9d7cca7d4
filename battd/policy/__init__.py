"""Pure decisions: a snapshot goes in, an intent comes out."""
