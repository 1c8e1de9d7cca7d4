"""battctl."""
