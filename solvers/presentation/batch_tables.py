"""Lays out a batch's result as rows, for pandas and for notebooks. See `batch_views`."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from solvers.presentation.data_frames import import_pandas
from solvers.presentation.html_tables import (
    MAX_ROWS,
    output,
    paragraph,
    picture,
    remainder,
    table,
    warning_list,
)
from solvers.presentation.markup import Tag
from solvers.presentation.thumbnail import THUMBNAIL_HEIGHT, THUMBNAIL_WIDTH, Thumbnail
from solvers.presentation.wording import count, number

# As many as fit across a notebook.
_MAX_COLUMNS = 12
_NEIGHBOR_COLUMNS = ("query", "rank", "target", "index", "distance", "lower_bound", "optimal", "exact")
# By column, the attribute that has a value for each listed pair. Some are there only on request.
_PAIR_COLUMNS = {
    "distance": "distances",
    "lower_bound": "lower_bounds",
    "optimal": "optimal",
    "normalized": "normalized",
    "within_threshold": "within_threshold",
}
# On white, as the drawing's lines are dark in any theme.
_THUMBNAIL_STYLE = f"width: {THUMBNAIL_WIDTH}px; height: {THUMBNAIL_HEIGHT}px; background: white"


def batch_frame(batch: Any) -> Any:
    """Return the data frame of a search, of listed pairs, or of a matrix."""
    pandas = import_pandas()
    if getattr(batch, "neighbors", None) is not None:
        rows = list(_neighbor_rows(batch))
        return pandas.DataFrame(rows, columns=list(rows[0] if rows else _NEIGHBOR_COLUMNS)).astype(
            {"rank": "Int64"}
        )
    if getattr(batch, "pairs", None) is not None:
        return pandas.DataFrame(_pair_columns(batch)).astype({"distance": float, "lower_bound": float})
    return pandas.DataFrame(
        _matrix(batch), _named(batch.names), _named(batch.target_names), dtype=float, copy=True
    )


def batch_html(batch: Any, thumbnails: Callable[[list[int]], list[Thumbnail]] | None) -> str:
    """Return the HTML table of a batch's first rows, with its progress and its warnings."""
    if getattr(batch, "neighbors", None) is not None:
        parts = _neighbor_table(batch, thumbnails)
    elif getattr(batch, "pairs", None) is not None:
        columns = _pair_columns(batch)
        rows = islice(zip(*columns.values(), strict=True), MAX_ROWS)
        parts = [table(list(columns), rows), remainder(len(batch.pairs) - MAX_ROWS, "pairs")]
    else:
        parts = _matrix_table(batch)
    progress = f"{batch.done:,} of {count(batch.total, 'pair')} done" if batch.done < batch.total else ""
    return output(
        paragraph(progress, is_bold=True) if progress else None, warning_list(batch.warnings), *parts
    )


def _matrix(batch: Any) -> Any:
    """Return the cells of a matrix as its CSV has them: normalised, if that was asked for."""
    return batch.distances if batch.normalized is None else batch.normalized


def _name(name: str | None, index: int) -> str | int:
    return index if name is None else name


def _named(names: Sequence[str | None]) -> list[str | int]:
    return [_name(name, index) for index, name in enumerate(names)]


def _neighbor_rows(batch: Any) -> Iterator[dict[str, Any]]:
    """Yield a row for each neighbour, and one with no rank for each target that is undecided."""
    for row, name in enumerate(batch.names):
        ranked = [*enumerate(batch.neighbors[row], 1), *((None, found) for found in batch.undecided[row])]
        for rank, found in ranked:
            target = _name(batch.target_names[found["index"]], found["index"])
            yield {
                "query": _name(name, row),
                "rank": rank,
                "target": target,
                **found,
                "exact": batch.exact[row],
            }


def _pair_columns(batch: Any) -> dict[str, Any]:
    rows, columns = [row for row, _ in batch.pairs], [column for _, column in batch.pairs]
    names = {
        "source": list(map(_name, batch.names, rows)),
        "target": list(map(_name, batch.target_names, columns)),
    }
    answers = {column: getattr(batch, attribute, None) for column, attribute in _PAIR_COLUMNS.items()}
    return (
        {"row": rows, "column": columns}
        | names
        | {key: each for key, each in answers.items() if each is not None}
    )


def _neighbor_table(
    batch: Any, thumbnails: Callable[[list[int]], list[Thumbnail]] | None
) -> list[Tag | None]:
    rows = list(islice(_neighbor_rows(batch), MAX_ROWS))
    if not rows:
        return [paragraph("No neighbours were found.")]
    drawn = thumbnails([row["index"] for row in rows]) if thumbnails else []
    for row, each in zip(rows, drawn, strict=False):
        if any(other["svg"] for other in drawn):
            row["structure"] = picture(each["svg"], _THUMBNAIL_STYLE) if each["svg"] else None
        if any(other["smiles"] for other in drawn):
            row["SMILES"] = each["smiles"]
    cells = [list((row | {"rank": row["rank"] or "undecided"}).values()) for row in rows]
    total = sum(map(len, batch.neighbors)) + sum(map(len, batch.undecided))
    return [table(list(rows[0]), cells), remainder(total - len(rows), "rows")]


def _matrix_table(batch: Any) -> list[Tag | None]:
    """Return the matrix's first rows and columns. A distance that is not proved has `≤` before it."""

    def cell(row: int, column: int) -> str:
        distance = _matrix(batch)[row][column]
        if distance is None or distance != distance:  # not reached
            return ""
        return number(distance) if batch.optimal[row][column] else f"≤ {number(distance)}"

    names, targets = _named(batch.names[:MAX_ROWS]), _named(batch.target_names[:_MAX_COLUMNS])
    rows = [[name, *(cell(row, column) for column in range(len(targets)))] for row, name in enumerate(names)]
    more_rows, more_columns = len(batch.names) - len(names), len(batch.target_names) - len(targets)
    return [
        table(["", *map(str, targets)], rows),
        remainder(more_rows, "rows"),
        remainder(more_columns, "columns"),
    ]
