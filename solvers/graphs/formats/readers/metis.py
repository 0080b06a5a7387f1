"""Reads the graphs of METIS, Chaco, KaHIP and the tenth DIMACS challenge.

The first line is `nodes edges [flags [weights]]`. Line i below it lists the neighbours of node i, counted
from 1, and is blank if there are none. The three digits of the flags say whether a line starts with the
node's size, whether its weights come next, and whether each neighbour is followed by the edge's weight.
"""

import re
from collections.abc import Iterator

from solvers.graphs.formats.builder import Attributes, GraphBuilder, Malformed, NodeLink
from solvers.graphs.formats.common.text_values import typed_value
from solvers.graphs.formats.expansion import ExpansionBudget

_HEADER = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,9}))?)?\s*")
_FIRST_LINE = re.compile(r"^[ \t]*+[^%\s].*", re.MULTILINE)

Line = tuple[int, list[str]]  # its number and its words
Arcs = dict[tuple[int, int], Attributes]


def read(text: str) -> Iterator[NodeLink]:
    """Yield the one graph of a METIS file."""
    count, edges, nodes, arcs = _parse(text)
    ExpansionBudget(len(text)).charge_declared(count)
    builder = GraphBuilder()
    builder.nodes = {node: nodes.get(node, {}) for node in range(1, count + 1)}
    builder.edges = [(a, b, values) for (a, b), values in arcs.items() if a <= b]
    if edges != len(builder.edges):
        builder.warn(f"The first line counts {edges:,} edges, but {len(builder.edges):,} are listed.")
    yield builder.build(multigraph=False)


def fits(text: str) -> bool:
    """Return whether the text is valid in this format, which a list of edges all but never is by chance."""
    first = _FIRST_LINE.search(text)
    header = _HEADER.fullmatch(first[0]) if first else None
    # A quick test comes first: each node has a line, and a file has few other lines.
    if not first or not header or text.count("\n", first.end()) > 2 * (int(header[1]) + text.count("%") + 1):
        return False
    try:
        _, edges, _, arcs = _parse(text)
    except Malformed:
        return False
    return edges > 0 and len(arcs) in (2 * edges, edges) and any(a != b for a, b in arcs)


def _parse(text: str) -> tuple[int, int, dict[int, Attributes], Arcs]:
    """Return the two counts, the attributes of the listed nodes, and each edge from both its ends."""
    first = _FIRST_LINE.search(text)
    number = text.count("\n", 0, first.start()) + 1 if first else 1
    if not first or not (header := _HEADER.fullmatch(first[0])):
        raise Malformed("METIS starts with the numbers of nodes and of edges", number)
    count, edges = int(header[1]), int(header[2])
    has_sizes, has_weights, has_edge_weights = (flag == "1" for flag in (header[3] or "").zfill(3))
    weights = max(int(header[4] or 1), 1) if has_weights else 0
    nodes: dict[int, Attributes] = {}
    arcs: Arcs = {}
    lines = _node_lines(text[first.end() + 1 :], number + 1, count)
    for node, (number, words) in enumerate(lines, 1):
        numbers = list(map(typed_value, words))
        own, listed = numbers[: has_sizes + weights], numbers[has_sizes + weights :]
        if len(own) < has_sizes + weights or (has_edge_weights and len(listed) % 2):
            raise Malformed("a weight is missing, by the flags of the first line", number)
        nodes[node] = {"size": own.pop(0)} if has_sizes else {}
        if own:
            nodes[node]["weight"] = own if weights > 1 else own[0]
        for at in range(0, len(listed), 1 + has_edge_weights):
            neighbour = listed[at]
            if type(neighbour) is not int or not 1 <= neighbour <= count:
                raise Malformed(f"{str(neighbour)[:40]!r} is no node from 1 to {count:,}", number)
            arcs[node, neighbour] = {"weight": listed[at + 1]} if has_edge_weights else {}
    for (a, b), values in arcs.items():
        if arcs.get((b, a)) != values:
            number, _ = lines[a - 1]
            raise Malformed(f"node {a} lists node {b}, which does not list it back alike", number)
    return count, edges, nodes, arcs


def _node_lines(text: str, first: int, count: int) -> list[Line]:
    """Return the line of each node, up to the last that is not blank."""
    numbered = enumerate(text.rstrip().split("\n"), first)
    lines = [(number, line.split()) for number, line in numbered if not line.lstrip().startswith("%")]
    filled = [(number, words) for number, words in lines if words]
    if len(filled) in (0, count):  # Then any blank lines are no nodes.
        return filled
    if len(lines) > count:
        number, _ = lines[count]
        raise Malformed(f"there are more lines than the {count:,} nodes that the first one counts", number)
    return lines
