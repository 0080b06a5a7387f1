"""Reads a table of nodes that goes with a table of edges."""

import re

from solvers.graphs.formats.builder import BOOKKEEPING, GraphBuilder, Malformed
from solvers.graphs.formats.readers.tables.cells import attributes_by_row, node_ids
from solvers.graphs.formats.readers.tables.header import (
    Header,
    without_one_cell_titles,
)
from solvers.graphs.formats.readers.tables.layout import UNIT_OR_TOTAL, named_columns
from solvers.graphs.formats.readers.tables.rows import Table

_ID_COLUMN = re.compile(r".*\bid|((node|vertex)[ _]?)?(id|key|name)|node|vertex", re.IGNORECASE)
_MAX_ROWS_OF_TOTALS = 3  # such as a sum, a mean and a grand total
_MAX_NAME_LENGTH = 100  # bounds the time that the pattern takes


def add_node_table(builder: GraphBuilder, table: Table) -> None:
    """Give the builder's nodes the table's attributes and order, and add the nodes that have no edges."""
    try:
        nodes = _listed(builder, table)
    except Malformed as error:
        raise type(error)(f"its table of nodes: {error}") from None
    if missing := [node for node in builder.nodes if node not in nodes.nodes]:
        builder.warn(f"The table of nodes lacks {len(missing):,} of the edges' ends, such as {missing[0]!r}.")
    builder.nodes = nodes.nodes | {node: builder.nodes[node] for node in missing}
    builder.set_aside("node", ["vertex ID"], BOOKKEEPING)  # igraph's, where the edges go by names


def _listed(builder: GraphBuilder, table: Table) -> GraphBuilder:
    """Return a new builder with the table's nodes. `builder` shows which column holds their ids."""
    if not table.rows:
        raise Malformed("is empty")
    ends = {str(node) for node in builder.nodes}
    table = without_one_cell_titles(table)
    header = Header(table, 0)
    column = max(range(table.width), key=lambda column: _id_score(table, column, ends))
    ends_held, _, _ = _id_score(table, column, ends)
    if ends and not ends_held:
        raise Malformed(f"no column holds the ends of the edges, such as {next(iter(builder.nodes))!r}")
    if column >= len(header.cells) or header.cells[column] in ends or header.cells[column].isdecimal():
        # The first row is a node, so the columns have no names.
        others = [other for other in range(table.width) if other != column]
        columns = {"label" if other == others[0] else f"column{other + 1}": other for other in others}
    else:
        table = header.body()
        columns = named_columns(header, (column,), table)
    table = _without_totals(table, column, ends, builder)
    names = table.column(column)
    ids, listed = node_ids([*ends, *filter(None, names)]), GraphBuilder()
    for name, values, line in zip(
        names, attributes_by_row(table, columns, builder.warn), table.lines, strict=True
    ):
        if not name:
            raise Malformed("a node needs an id", line)
        if listed.nodes.get(ids[name]) != values:
            listed.add_node(ids[name], values, line)
    return listed


def _without_totals(table: Table, column: int, ends: set[str], builder: GraphBuilder) -> Table:
    """Return the table without a first row of units and last rows of totals, and warn of each."""
    names = table.column(column)
    kept = [True] * len(names)
    for at in sorted({0, *range(max(len(names) - _MAX_ROWS_OF_TOTALS, 0), len(names))} if names else ()):
        # The word may stand in another column than the ids.
        word = names[at] or next(filter(None, table.rows[at]))
        if word not in ends and UNIT_OR_TOTAL.fullmatch(word):
            kept[at] = False
            builder.warn(f"In the table of nodes, the row {word[:40]!r} was left out, as units or totals.")
    return table.only(kept)


def _id_score(table: Table, column: int, ends: set[str]) -> tuple[int, bool, bool]:
    """Return a key by which the column of ids is the greatest.

    It counts the ends of edges that the column holds. The column's name breaks a tie, as with a column of row
    numbers.
    """
    name, *cells = table.column(column)
    held = ends.intersection(cell.removesuffix(".0") for cell in (name, *cells)) | ends.intersection(cells)
    return len(held), bool(_ID_COLUMN.fullmatch(name[:_MAX_NAME_LENGTH])), bool(name)
