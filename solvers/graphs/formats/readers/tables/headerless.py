"""Finds the layout of a table of edges that has no header.

The first two columns are the ends, and rows that put this in doubt cause a warning or an error.
"""

import re
from collections import Counter

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.expansion import ExpansionBudget
from solvers.graphs.formats.readers.tables.layout import (
    MAX_UNNAMED_COLUMNS,
    NAME_THE_ENDS,
    SAMPLE_ROWS,
    Layout,
    without_header,
)
from solvers.graphs.formats.readers.tables.rows import Table

_ADVICE = f"add a header such as 'source,target,label', or {NAME_THE_ENDS}"
_NO_NAME = re.compile(r"[-+]?\d*[.,]0*+[1-9]\d*|[-*+>=:]+")
_WHOLE = re.compile(r"[0-9]{1,18}")


def split_counts(table: Table) -> Layout | None:
    """Return the layout below a first row that counts the nodes and edges, or None if it does not.

    Such a row is `n m` or `n n m`.
    """
    first = table.rows[0] if table.rows else []
    if not (2 <= len(first) <= 3 and all(map(_WHOLE.fullmatch, first)) and first[0] == first[-2]):
        return None
    nodes, count, edges = int(first[0]), int(first[-1]), table.part(1)
    if count != len(edges.rows) or not count:
        return None
    ends = {*edges.column(0), *edges.column(1)}
    if not all(map(_WHOLE.fullmatch, ends)):
        numbered = range(0)
        if len(ends) != nodes:
            return None
    else:
        numbered = range(nodes) if "0" in ends else range(1, nodes + 1)
        if not all(int(end) in numbered for end in ends):
            return None
        # The row is no edge if it would be a loop, or lead to a node that it does not count.
        if len(first) == edges.width == 2 and count != nodes and nodes in numbered and count in numbered:
            raise Malformed(
                f"this may count the nodes and edges, or be an edge: remove it, or {NAME_THE_ENDS}",
                table.lines[0],
            )
    ExpansionBudget(len(ends)).charge_declared(nodes, table.lines[0])
    layout = headerless_layout(edges)
    layout.nodes = numbered
    layout.warnings.append(
        f"The first row was taken to count the nodes and edges. If it is an edge, {NAME_THE_ENDS}."
    )
    return layout


def headerless_layout(edges: Table) -> Layout:
    """Return the layout with the first two columns as the ends, and a warning for each doubt."""
    _check_widths(edges)
    layout = without_header((0, 1), edges)
    if edges.width > 1:
        for warning in (_check_first_row(edges), _check_ends(edges)):
            if warning:
                layout.warnings.append(warning)
    return layout


def refuse_values(edges: Table, ends: tuple[int, int]) -> None:
    """Raise `Malformed` if a supposed column of ends holds only fractions or signs.

    Call it only for columns that share no node.
    """
    for column in ends:
        cells = edges.part(0, SAMPLE_ROWS).column(column)
        if len(cells) > 1 and all(map(_NO_NAME.fullmatch, cells)):
            reason = f"column {column + 1} holds values such as {cells[0][:40]!r}, not nodes"
            raise Malformed(f"{reason}. If this is a list of edges, {NAME_THE_ENDS}", edges.lines[0])


def _check_widths(edges: Table) -> None:
    """Raise `Malformed` if the rows' lengths suggest an adjacency list, unquoted spaces or another table."""
    widths = set(map(len, edges.rows))
    narrowest = min(widths, default=2)
    if len(widths) <= 1 and narrowest <= MAX_UNNAMED_COLUMNS:
        return
    nodes, extras = {*edges.column(0), *edges.column(1)}, [cell for row in edges.rows for cell in row[2:]]
    are_neighbours = 2 * sum(cell in nodes for cell in extras) > len(extras) and len(set(extras)) > 1
    if len(widths) > 1 and (are_neighbours or (narrowest == 1 and extras)):
        raise Malformed(
            f"this looks like an adjacency list: give the format adjlist or metis, or {NAME_THE_ENDS}",
            edges.lines[0],
        )
    for row, line in zip(edges.rows, edges.lines, strict=True):
        if len(row) > MAX_UNNAMED_COLUMNS:
            raise Malformed(f"{len(row)} unnamed columns: if this is a list of edges, {_ADVICE}", line)
        if narrowest > 1 and not all(map(NUMERIC.fullmatch, row[narrowest:])):
            raise Malformed(f"more cells than other rows have: quote names with spaces, or {_ADVICE}", line)


def _check_first_row(edges: Table) -> str | None:
    """Return a warning if the first row may be a header, or the table a matrix.

    Two words that are nodes of no other edge may be a header. Raise `Malformed` if no other row is like that.
    """
    first = edges.rows[0]
    doubt = f"The first row was taken for an edge. If it is a header, {NAME_THE_ENDS}."
    if edges.separator == "," and (first[:3] == ["0", "1", "2"] or _is_lone_first_edge(edges)):
        return doubt
    if len(edges.rows) == len(first) > 2 and edges.rows == [edges.column(at) for at in range(len(first))]:
        return "The rows were taken for edges. If they are an adjacency matrix, give the format matrix."
    if len(edges.rows) < 2 or len(first) < 2 or not all(re.fullmatch(r"\D{2,}", cell) for cell in first[:2]):
        return None
    uses = Counter(cell for row in edges.rows for cell in row[:2])
    if uses[first[0]] > 1 or uses[first[1]] > 1:
        return None
    if len(edges.rows) > 2 and not any(all(uses[cell] == 1 for cell in row[:2]) for row in edges.rows[1:]):
        raise Malformed(f"this may be a heading or an edge: {_ADVICE}", edges.lines[0])
    return doubt


def _is_lone_first_edge(edges: Table) -> bool:
    """Return whether the first row is pandas' header `0,1`, and touches none of the other edges.

    Those must meet each other somewhere, or a lone edge would be nothing unusual.
    """
    if edges.rows[0] != ["0", "1"]:
        return False
    ends = edges.column(0)[1:] + edges.column(1)[1:]
    nodes = set(ends)
    return len(nodes) < len(ends) and nodes.isdisjoint(("0", "1", "0.0", "1.0"))


def _check_ends(edges: Table) -> str | None:
    """Return a warning if the first two columns may not be the ends, or raise `Malformed` if that is likely.

    Columns of ends usually share nodes, so those that share none are suspect.
    """
    for name in edges.rows[0][:2]:
        if any(name.count(a) != name.count(b) for a, b in ("()", "[]", "{}")):
            raise Malformed(f"{name[:40]!r} is no name: write each edge as two plain cells", edges.lines[0])
    if not set(edges.part(0, SAMPLE_ROWS).column(0)).isdisjoint(edges.column(1)):
        return None
    first, second, third = (set(edges.column(column)) - {""} for column in range(3))
    if not first.isdisjoint(second):
        return None
    if third and not any(any(map(str.isalnum, name)) for name in second):
        raise Malformed(f"the second end seems to be in the third column: {_ADVICE}", edges.lines[0])
    refuse_values(edges, (0, 1))
    first_is_numeric, second_is_numeric, third_is_numeric = (
        any(map(NUMERIC.fullmatch, list(names)[:SAMPLE_ROWS])) for names in (first, second, third)
    )
    is_triple = bool(third) and first_is_numeric == third_is_numeric and not second_is_numeric
    # In triples, the relations in the middle are never nodes, and are fewer than the objects.
    if (
        is_triple
        and second.isdisjoint(third)
        and (first & third or len(second) < min(len(third), len(edges.rows)))
    ):
        raise Malformed(f"the second end seems to be in the third column: {_ADVICE}", edges.lines[0])
    ends_may_be_later = not second.isdisjoint(third)
    first_may_be_row_ids = len(first) == len(edges.rows) > 1
    if is_triple or (first_is_numeric != second_is_numeric and (ends_may_be_later or first_may_be_row_ids)):
        return f"The first two columns share no node, yet were taken for the ends. If not, {NAME_THE_ENDS}."
    return None
