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

    bar = Progress(console=Console(stderr=True), transient=True)
    task = bar.add_task(label, total=total)

    def advance(done: float) -> None:
        bar.update(task, completed=done)
        bar.start()  # not earlier, or it would draw over a password prompt

    try:
        yield advance
    finally:
        bar.stop()
