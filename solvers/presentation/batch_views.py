"""Gives the batch results of the library and of the client their data frames, and their tables in a notebook.

Both have the same attributes, though one holds arrays and the other lists. Nothing heavy is imported until a
method needs it.
"""

from collections.abc import Callable
from typing import Any

from solvers.presentation.thumbnail import Thumbnail


class BatchViews:
    """Shows a batch's result as a table. `_thumbnails`, if set, draws the targets that have some indices."""

    _thumbnails: Callable[[list[int]], list[Thumbnail]] | None = None

    def to_pandas(self) -> Any:
        """Return the result as a data frame, with the graphs' names. It needs pandas.

        It holds what the CSV does. A matrix has the graphs as its index and the targets as its columns. A
        search has a row for each neighbour, and listed pairs a row for each pair. A graph that has no name
        goes by its index.
        """
        from solvers.presentation.batch_tables import batch_frame

        return batch_frame(self)

    def _repr_html_(self) -> str:
        from solvers.presentation.batch_tables import batch_html

        return batch_html(self, self._thumbnails)
