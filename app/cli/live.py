"""Shows progress on a terminal while a command works. It goes to standard error, and vanishes at the end."""

import sys
from contextlib import closing
from typing import TYPE_CHECKING

from solvers.presentation.wording import number
from solvers.runtime.interrupts import holding_interrupt

if TYPE_CHECKING:
    from rich.progress import Progress

# Updating the display for every row would slow the reading down.
_ROWS_PER_UPDATE = 100


class LiveDisplay:
    """Shows one progress bar. Each public method but `close` is a callback for one kind of work.

    The bar appears only once there is unfinished work to show, so that a quick search never imports Rich.
    """

    def __init__(self) -> None:
        self._progress: Progress | None = None

    def bounds(self, lower: float, upper: float) -> None:
        """Show the bounds of one pair. The bar is full when they meet."""
        self._show(f"{number(lower)} <= distance <= {number(upper)}", lower, upper)

    def pairs(self, done: int, total: int) -> None:
        self._show(f"{done:,} of {total:,} pairs", done, total)

    def rows(self, done: int, total: int) -> None:
        if done % _ROWS_PER_UPDATE == 0:
            self._show(f"{done:,} of {total:,} rows read", done, total)

    def loaded(self, done: int, total: int | None) -> None:
        self._graphs("read", done, total)

    def uploaded(self, done: int, total: int | None) -> None:
        self._graphs("uploaded", done, total)

    def close(self) -> None:
        if self._progress:
            self._progress.stop()

    def _graphs(self, verb: str, done: int, total: int | None) -> None:
        count = f"{done:,} of {total:,}" if total else f"{done:,}"
        self._show(f"{count} graphs {verb}", done, total)

    def _show(self, text: str, done: float, total: float | None) -> None:
        if not self._progress and (total is None or done < total) and sys.stderr.isatty():
            with holding_interrupt():
                self._progress = _new_progress()
                self._progress.add_task(text, total=total)
                self._progress.start()
        if self._progress:
            self._progress.tasks[0].total = total  # `update` takes None for no change
            self._progress.update(self._progress.task_ids[0], description=text, completed=done, total=total)


def _new_progress() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    return Progress(
        SpinnerColumn("line"),
        TextColumn("{task.description}"),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("Ctrl-C stops", style="dim"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


def live_display() -> closing[LiveDisplay]:
    """Return a context manager that gives a `LiveDisplay`, and closes it."""
    return closing(LiveDisplay())
