"""`battctl sim compare`."""

from battd.cli.parser import Commands


def add_command_to(parts: Commands) -> None:
    pass
