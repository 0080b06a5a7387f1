"""Tables that would pass for an edge list with no header, and give another graph than was meant."""

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.table import Row
from solvers.graphs.formats.values import NUMERIC, typed_value

_SMALLEST_MATRIX = 3


def refuse_lookalikes(rows: list[Row]) -> None:
    if not rows:
        return
    advice = "list one edge a line, under a header such as 'source,target'"
    if _is_matrix(rows) or _is_labelled_matrix(rows):
        raise Malformed(f"this looks like an adjacency matrix: {advice}", rows[0].line)
    if _counts_the_rest(rows):
        raise Malformed(f"this may count the nodes and edges, or be an edge: {advice}", rows[0].line)
    for row in rows:
        if row.cells[0].lower() == "*vertices":
            raise Malformed(f"Pajek files are not read: {advice}", row.line)
        if row.cells[:2] in (["p", "edge"], ["p", "col"], ["p", "sp"]) and len(row.cells) == 4:
            raise Malformed(f"DIMACS files are not read: {advice}", row.line)


def _is_matrix(rows: list[Row]) -> bool:
    """A square of numbers with a zero diagonal."""
    return len(rows) >= _SMALLEST_MATRIX and all(
        len(row.cells) == len(rows)
        and typed_value(row.cells[at]) == 0
        and all(map(NUMERIC.fullmatch, row.cells))
        for at, row in enumerate(rows)
    )


def _is_labelled_matrix(rows: list[Row]) -> bool:
    """The same names along the top and down the side, with an empty corner."""
    return len(rows) > 1 and rows[0].cells == ["", *(row.cells[0] for row in rows[1:])]


def _counts_the_rest(rows: list[Row]) -> bool:
    """A first row of the numbers of nodes and of edges, where the latter is too high to be the next node."""
    first, *edges = rows
    if first.cells[1:] != [str(len(edges))]:
        return False
    nodes = {cell for row in edges for cell in row.cells[:2]}
    return first.cells[0] == str(len(nodes)) and first.cells[1] not in nodes and len(edges) > len(nodes) + 1
