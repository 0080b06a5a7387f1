"""Builds a graph from an adjacency matrix of any source, and reads Matrix Market files."""

import io
import math
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence

from solvers.graphs.formats.builder import (
    GraphBuilder,
    Hints,
    Malformed,
    NodeLink,
    check_size,
)
from solvers.graphs.formats.expansion import ExpansionBudget

Entry = tuple[int, int, float]  # row, column, weight

_BANNER = re.compile(r"\s*%+\s*MatrixMarket\b([^\n]*)", re.IGNORECASE)
_SIZE = re.compile(r"^[ \t]*(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+(\d{1,18}))?[ \t]*$", re.MULTILINE)


def matrix_builder(ids: Sequence[Hashable], entries: Iterable[Entry], directed: bool = False) -> GraphBuilder:
    """Return a builder with an edge for each entry other than 0.

    Unless `directed` is set, a symmetric matrix gives an undirected graph.
    """
    builder = GraphBuilder(directed=True)
    for node in ids:
        builder.add_node(node, {})
    weights = {(row, column): weight for row, column, weight in entries if weight}
    check_size(len(ids), len(weights))
    for (row, column), weight in weights.items():
        if not math.isfinite(weight):
            raise Malformed(
                f"the entry for {ids[row]!r} and {ids[column]!r} is {weight}; no edge is written 0"
            )
    if not directed and all(weights.get((b, a)) == weight for (a, b), weight in weights.items()):
        builder.directed, builder.notes["symmetric"] = False, True
    weighted = set(weights.values()) - {1}
    builder.imply_unit_weights()
    builder.edges = [
        (ids[row], ids[column], {"weight": weight} if weighted else {})
        for (row, column), weight in weights.items()
        if builder.directed or row <= column
    ]
    return builder


def read_matrix_market(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Yield the graph of a Matrix Market file. Its nodes are numbered from 1, as in the file."""
    from scipy.io import mmread
    from scipy.sparse import coo_array

    banner, size = _BANNER.match(text), _SIZE.search(text)
    if not banner or not size:
        raise Malformed("Matrix Market starts with a line of %%MatrixMarket, and then one of sizes")
    rows, columns, listed = (int(number or 0) for number in size.groups())
    if rows != columns:
        raise Malformed(f"an adjacency matrix is square, and this is {rows:,} by {columns:,}")
    ExpansionBudget(len(text)).charge_declared(rows)
    check_size(rows, listed)
    # SciPy allocates for the declared sizes before it reads an entry.
    if (listed if "coordinate" in banner[1].lower() else rows * rows // 2) > len(text):
        raise Malformed("the file has fewer entries than its line of sizes says")
    if "complex" in banner[1].lower():
        raise Malformed("a weight cannot be a complex number")
    # The Network Repository's banners have one percent sign, which SciPy refuses.
    standard = f"%%MatrixMarket {' '.join(banner[1].split())}\n{text[size.start() :].strip()}\n"
    try:
        matrix = coo_array(mmread(io.BytesIO(standard.encode())))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise Malformed(f"invalid Matrix Market: {re.sub(r'^Line [0-9]+: ', '', str(error))}") from None
    entries = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True)
    builder = matrix_builder(range(1, rows + 1), entries, hints.directed)
    if "pattern" in banner[1].lower() and _has_more_words(text[size.end() :], 2 * listed):
        builder.warn("The banner says 'pattern', so the numbers after each pair of nodes were left out.")
    if not matrix.data.all():
        builder.warn("Entries that are listed as 0 were not taken for edges.")
    yield builder.build(multigraph=False)


def _has_more_words(text: str, count: int) -> bool:
    return len(text.split(maxsplit=count)) > count
