"""Reads a table that is an adjacency matrix, with or without names along its top and side."""

import re
from typing import NamedTuple

from solvers.graphs.formats.builder import Malformed, NodeLink
from solvers.graphs.formats.common.missing import ALL_MISSING_MARKS, are_values
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.matrices import matrix_builder
from solvers.graphs.formats.readers.tables.cells import node_ids, typed_cells
from solvers.graphs.formats.readers.tables.header import (
    MAX_TITLE_ROWS,
    without_one_cell_titles,
)
from solvers.graphs.formats.readers.tables.layout import MAX_UNNAMED_COLUMNS, NAME_THE_ENDS
from solvers.graphs.formats.readers.tables.node_table import add_node_table
from solvers.graphs.formats.readers.tables.rows import Row, Table

_NO_ENTRY = ALL_MISSING_MARKS | {""}
_NOT_IN_R_NAME = re.compile(r"[^\w.]")


class SquareMatrix(NamedTuple):
    """Holds the cells of an adjacency matrix, apart from the names of its rows and columns."""

    entries: Table
    names: Row | None  # of the nodes
    is_certain: bool  # false if the table could also be a list of edges


def find_matrix(table: Table, is_declared: bool = False) -> SquareMatrix | None:
    """Return the table as a matrix, or None if it cannot be one.

    Unless the user has declared it a matrix, the result is also None where a list of edges is as likely.
    """
    table = without_one_cell_titles(table)
    if square := _from_r(table):
        return square
    if _is_headed_by_names(table):
        return _with_names(table)
    if not table.rows or len(table.rows) > len(table.rows[0]) + 1:
        return None
    top, below = table.rows[0], table.part(1)
    side = below.column(0)
    has_corner = len(top) == len(side) + 1
    top_names = top[1:] if has_corner else top
    if side and top_names == side and (not NUMERIC.fullmatch(top[0]) or below.width > len(top)):
        # pandas numbers the rows and the columns of a list of edges like this too.
        is_numbered = side == [str(row) for row in range(len(side))]
        square = SquareMatrix(below._replace(rows=[row[1:] for row in below.rows]), side, not is_numbered)
    elif len(top) == len(side):
        square = SquareMatrix(below, top, is_certain=False)
    else:
        square = SquareMatrix(table, None, is_certain=False)
    rows, size = square.entries.rows, len(square.entries.rows)
    cells = {cell for row in rows for cell in row}
    if not square.is_certain and ("" in cells or any(len(row) != size for row in rows)):
        return None
    if square.entries.width > size or not _are_entries(cells):
        return None
    if square.is_certain or is_declared or size > MAX_UNNAMED_COLUMNS:
        return square._replace(is_certain=True)
    # A small square may be a list of edges by chance, so it must also look like an adjacency matrix.
    if square.names == top and NUMERIC.fullmatch(top[0]) and top != [str(node) for node in range(size)]:
        return None
    has_no_loops = all(_is_zero(row[at]) for at, row in enumerate(rows))
    is_binary = all(_is_zero(cell) or cell in ("1", "1.0") for cell in cells)
    return square if size > 2 and (has_no_loops or is_binary) else None


def _from_r(table: Table) -> SquareMatrix | None:
    """Return the matrix that R wrote with other names along its top than down its side, or None.

    R calls unnamed columns V1 or X1, and makes names such as `New.York` and `X7` of those of the rows.
    """
    if not table.rows or len(table.rows) > len(table.rows[0]) + 1:
        return None
    below, size = table.part(1), len(table.rows) - 1
    top, side = table.rows[0][-size:], below.column(0)
    if size < 2 or table.rows[0][:-size] not in ([], [""]) or below.width != size + 1 or top == side:
        return None
    are_numbered = any(top == [f"{letter}{at}" for at in range(1, size + 1)] for letter in "VXvx")
    if not are_numbered and top != list(map(_r_name, side)):
        return None
    rows = [row[1:] + [""] * (size + 1 - len(row)) for row in below.rows]
    cells = {cell for row in rows for cell in row}
    if not _are_entries(cells):
        return None
    # R's lists of edges have the same header, so a small square must also look like an adjacency matrix.
    is_symmetric = size > 2 and rows == [list(column) for column in zip(*rows, strict=True)]
    is_certain = (
        not are_numbered or size > MAX_UNNAMED_COLUMNS or all(_is_zero(rows[at][at]) for at in range(size))
    )
    is_binary = all(_is_zero(cell) or cell.lower() in ("1", "true") for cell in cells)
    if is_certain or is_symmetric or is_binary:
        return SquareMatrix(below._replace(rows=rows), side, is_certain)
    return None


def _r_name(name: str) -> str:
    """Return what R's `make.names` makes of a name."""
    return ("" if name[:1].isalpha() else "X") + _NOT_IN_R_NAME.sub(".", name)


def _are_entries(cells: set[str]) -> bool:
    return are_values(cells - _NO_ENTRY)


def _is_headed_by_names(table: Table) -> bool:
    """Return whether the table has an empty corner, words down its side, and mostly numbers within."""
    top, *rows = table.rows[:MAX_TITLE_ROWS] or [[""]]
    cells = [cell for row in rows for cell in row[1:] if cell not in _NO_ENTRY]
    is_headed = not top[0] and len(top) > 2 and not all(NUMERIC.fullmatch(row[0]) for row in rows)
    return is_headed and 2 * sum(bool(NUMERIC.fullmatch(cell)) for cell in cells) > len(cells)


def _with_names(table: Table) -> SquareMatrix:
    """Return the matrix with its columns in the order of its rows.

    Raise `Malformed` if their names differ.
    """
    top, below = table.rows[0], table.part(1)
    side = below.column(0)
    if sorted(top[1:]) != sorted(side) or below.width > len(top):
        odd = min(set(side).symmetric_difference(top[1:]), default=None)
        fault = "it is not square" if odd is None else f"only one of its top and its side has {odd[:40]!r}"
        raise Malformed(
            f"this looks like a matrix, but {fault}. If its rows are edges, {NAME_THE_ENDS}", table.lines[0]
        )
    column_of = {name: column for column, name in enumerate(top) if column}
    rows = [list(row) for row in zip(*(below.column(column_of[name]) for name in side), strict=True)]
    return SquareMatrix(below._replace(rows=rows), side, is_certain=True)


def _is_zero(cell: str) -> bool:
    return cell in _NO_ENTRY or cell.lower() == "false" or not cell.lower().partition("e")[0].strip("0.,+-")


def matrix_graph(
    square: SquareMatrix, directed: bool, nodes: Table | None, name: str | None = None
) -> NodeLink:
    """Return the graph of the matrix. `nodes` is the table of nodes that goes with it, if any."""
    table = square.entries
    lines = {cell: line for row, line in zip(table.rows, table.lines, strict=True) for cell in row}
    missing = sorted(lines.keys() & ALL_MISSING_MARKS)
    lines = {cell: line for cell, line in lines.items() if cell not in _NO_ENTRY}
    weights = typed_cells(lines, table.separator) | dict.fromkeys(_NO_ENTRY, 0)
    for cell, weight in weights.items():
        if isinstance(weight, str):
            raise Malformed(f"{cell[:40]!r} is no number", lines[cell])
    ids = node_ids(square.names or ())
    entries = (
        (row, column, weights[cell])
        for row, cells in enumerate(table.rows)
        for column, cell in enumerate(cells)
        if weights[cell]
    )
    builder = matrix_builder(
        [ids[node] for node in square.names] if square.names else range(len(table.rows)), entries, directed
    )
    builder.name = name
    if missing:
        builder.warn(f"An entry of {missing[0]} was taken for no edge.")
    if not square.is_certain:
        builder.warn(f"The table was read as an adjacency matrix. If its rows are edges, {NAME_THE_ENDS}.")
    if nodes:
        add_node_table(builder, nodes)
    return builder.build(multigraph=False)
