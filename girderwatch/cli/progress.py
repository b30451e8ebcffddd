"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, lasting: bool = False) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. Only a ``lasting`` bar stays, and so appears in a log."""
    if not lasting and not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    bar = Progress(*columns, TimeRemainingColumn(), console=Console(stderr=True), transient=not lasting)
    with bar:
        task = bar.add_task(label, total=1.0)
        try:
            yield lambda share: bar.update(task, completed=share)
        except BaseException:
            bar.live.transient = True  # the error's message stands alone
            raise
        bar.update(task, completed=1.0)
