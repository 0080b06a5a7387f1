"""What a terminal shows during a search. It goes to standard error, and vanishes at the end."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from app.cli.report import number


class Live:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._task = progress.add_task("starting", total=None)

    def bounds(self, lower: float, upper: float) -> None:
        """The bar is full when the bounds meet."""
        text = f"{number(lower)} <= distance <= {number(upper)}"
        self._progress.update(self._task, description=text, completed=lower, total=upper or None)

    def pairs(self, done: int, total: int) -> None:
        self._progress.update(
            self._task, description=f"{done:,} of {total:,} pairs", completed=done, total=total
        )


@contextmanager
def live_display() -> Iterator[Live]:
    progress = Progress(
        SpinnerColumn("line"),
        TextColumn("{task.description}"),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("Ctrl-C stops", style="dim"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    with progress:
        yield Live(progress)
