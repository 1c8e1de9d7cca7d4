"""Each module adds some commands to the parser, and runs them."""
