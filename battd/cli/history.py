"""`battctl history`."""

from battd.cli.parser import Commands


def add_commands(commands: Commands) -> None:
    pass
