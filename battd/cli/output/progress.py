"""A progress bar on standard error, for commands that take seconds."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(label: str, total: float, hidden: bool) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the amount done so far. Only a terminal shows the bar."""
    if hidden or not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)
