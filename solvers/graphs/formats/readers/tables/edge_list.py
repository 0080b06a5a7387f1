"""Builds a graph from the rows of a list of edges."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import chain, compress, count
from typing import NamedTuple

from solvers.graphs.formats.builder import (
    BOOKKEEPING,
    DIRECTION_ADVICE,
    Attributes,
    GraphBuilder,
    Malformed,
    NodeLink,
)
from solvers.graphs.formats.common.text_values import MAX_EXACT_INTEGER
from solvers.graphs.formats.common.writer_additions import (
    set_aside_cytoscape_additions,
    set_aside_gephi_additions,
)
from solvers.graphs.formats.readers.tables.cells import attributes_by_row, node_ids
from solvers.graphs.formats.readers.tables.end_names import EDGE_ID
from solvers.graphs.formats.readers.tables.layout import TOTAL, UNIT_OR_TOTAL, Layout
from solvers.graphs.formats.readers.tables.lone_nodes import lone_nodes
from solvers.graphs.formats.readers.tables.node_table import add_node_table
from solvers.graphs.formats.readers.tables.rows import Table

# In a row of a node and its parent, these describe the edge between them.
_OF_THE_EDGE = re.compile(
    r"weight|cost|dist(ance)?|(branch[ _.]?)?length|relation|edge[ _.].*", re.IGNORECASE
)


class GraphType(NamedTuple):
    """Holds what the user, or a comment in the file, says about the graph."""

    directed: bool = False
    multigraph: bool = False
    bipartite: bool = False  # each column numbers its own nodes


def edge_graph(layout: Layout, kind: GraphType, nodes: Table | None, name: str | None = None) -> NodeLink:
    """Return the graph of a table's edges. `nodes` is the table of nodes that goes with it, if any."""
    table = layout.edges
    sources, targets = (table.column(end) for end in layout.ends)
    builder = GraphBuilder(kind.directed, name)
    for warning in layout.warnings:
        builder.warn(warning)
    lone = lone_nodes(layout, sources, targets, builder.warn)
    # Such a row is a loop until the nodes are numbered, which keeps them in the order of the rows.
    for row, node in lone.items():
        sources[row] = targets[row] = node
    _check_ends(table, sources, targets)
    attributes = layout.values or attributes_by_row(table, layout.attributes, builder.warn)
    if kind.bipartite:
        sources, targets = [f"L{end}" for end in sources], [f"R{end}" for end in targets]
        builder.warn("The graph is bipartite, so the ids of its two sides were given an L and an R.")
    # Number the distinct names in order of appearance, so that each is hashed once and typed once.
    positions: defaultdict[str, int] = defaultdict(count().__next__)
    ends = list(map(positions.__getitem__, chain.from_iterable(zip(sources, targets, strict=True))))
    ids = list(node_ids(positions).values())
    builder.nodes = {node: {} for node in chain(layout.nodes, ids)}
    source_ids, target_ids = map(ids.__getitem__, ends[::2]), map(ids.__getitem__, ends[1::2])
    builder.edges = list(zip(source_ids, target_ids, attributes, strict=True))
    lines = table.lines
    if lone:
        if layout.lists_nodes:
            _describe_children(builder)
        is_edge = [row not in lone for row in range(len(lines))]
        builder.edges, lines = list(compress(builder.edges, is_edge)), list(compress(lines, is_edge))
        attributes = list(compress(attributes, is_edge))
    are_directed = _take_directions(attributes) if "type" in layout.attributes else None
    is_gephi = are_directed is not None
    if are_directed and any(are_directed):
        builder.settle_direction(are_directed)
        # The arcs that this adds come from the lines of the undirected edges.
        added = (line for line, is_arc in zip(lines, are_directed, strict=True) if not is_arc)
        attributes, lines = [values for _, _, values in builder.edges], [*lines, *added]
    keys = _take_keys(builder, attributes, is_gephi)
    multigraph = builder.has_parallel_edges()
    if multigraph and not kind.multigraph:
        # Where no row can be the reverse of another, rows that differ can only be parallel edges.
        by_content = (
            not keys
            and bool(layout.attributes or layout.values)
            and (builder.directed or layout.has_direction)
        )
        _merge_repeats(builder, list(map(_content, attributes)) if by_content else keys, lines)
        multigraph = bool(keys or by_content) and builder.has_parallel_edges()
        if multigraph and by_content:
            builder.warn("Rows with the same ends and other attributes were taken for parallel edges.")
    if layout.has_direction and not builder.directed:
        builder.warn(f"The edges were read as undirected; {DIRECTION_ADVICE}.")
    if nodes:
        add_node_table(builder, nodes)
    if "SUID" in layout.attributes or "shared interaction" in layout.attributes:
        set_aside_cytoscape_additions(builder)
    if is_gephi:
        set_aside_gephi_additions(builder)
    return builder.build(multigraph)


def _check_ends(table: Table, sources: list[str], targets: list[str]) -> None:
    """Raise `Malformed` for a row that lacks an end, or that holds units or totals."""
    if "" in sources or "" in targets:
        at = min(ends.index("") for ends in (sources, targets) if "" in ends)
        shown = table.separator.join(table.rows[at])[:60]
        raise Malformed(f"an edge needs two ends, but the row is {shown!r}", table.lines[at])
    if len(sources) < 2:
        return
    # A spreadsheet may start with units or end with totals. Such a row stands out among numbered ones.
    for at in (0, len(sources) - 1):
        has_units = UNIT_OR_TOTAL.fullmatch(sources[at]) and _has_one_word(sources)
        has_totals = TOTAL.fullmatch(table.rows[at][0]) and _has_one_word(table.column(0))
        if has_units or has_totals:
            raise Malformed("this looks like a row of units or totals: remove it", table.lines[at])


def _has_one_word(cells: list[str]) -> bool:
    return sum(not cell[:1].isdigit() for cell in cells) == 1


def _describe_children(builder: GraphBuilder) -> None:
    """Move each edge's attributes to its target, as a row of a tree describes a node."""
    of_nodes = {name for name in builder.names("edge") if not _OF_THE_EDGE.fullmatch(name)}
    for _, child, values in builder.edges:
        builder.nodes[child] |= {name: values.pop(name) for name in list(values) if name in of_nodes}


def _take_directions(attributes: list[Attributes]) -> list[bool] | None:
    """Remove `type` and return whether each edge is directed, if that is Gephi's column of directions."""
    kinds = [str(values.get("type")).lower() for values in attributes]
    if not set(kinds) <= {"directed", "undirected"}:
        return None
    for values in attributes:
        del values["type"]
    return [kind == "directed" for kind in kinds]


def _take_keys(builder: GraphBuilder, attributes: list[Attributes], is_gephi: bool) -> Sequence[Hashable]:
    """Return a key for each edge that tells parallel edges apart, or none if no column does that.

    A `key` column is removed, and so is Gephi's `id`. Any other, such as igraph's `edge ID`, is set aside.
    """
    if attributes and all("key" in values for values in attributes):
        for values in attributes:
            del values["key"]
        return range(len(attributes))
    name = next(filter(EDGE_ID.fullmatch, attributes[0]), None) if attributes else None
    if name is None or not all(name in values for values in attributes):
        return []
    keys = [repr(values.pop(name) if is_gephi else values[name]) for values in attributes]
    if name != "id" and len(set(keys)) < len(keys):  # such as an `interaction_id` that gives the edge's kind
        return []
    builder.set_aside("edge", [name], BOOKKEEPING)
    return keys


def _content(attributes: Attributes) -> str:
    """Return a key for an edge's attributes, which is the same for a weight of 1 and of 1.0."""
    return repr(
        [
            (name, float(value) if type(value) is int and abs(value) < MAX_EXACT_INTEGER else value)
            for name, value in sorted(attributes.items())
        ]
    )


def _merge_repeats(builder: GraphBuilder, keys: Sequence[Hashable], lines: Sequence[int]) -> None:
    """Keep only the first of the edges with the same ends and key.

    Raise `Malformed` if their attributes differ.
    """
    edges = builder.edges
    first: dict[tuple[Hashable, Hashable, Hashable], int] = {}
    repeats_same_way = False
    for position, (a, b, values) in enumerate(edges):
        key = keys[position] if keys else None
        earlier = None if builder.directed else first.get((b, a, key))
        if earlier is None:
            earlier = first.setdefault((a, b, key), position)
        earlier_source, _, earlier_values = edges[earlier]
        if earlier_values != values:
            raise Malformed(
                f"the edge between {a!r} and {b!r} has other attributes on line {lines[earlier]}: "
                "if both are meant, start the file with '# directed' or '# multigraph'",
                lines[position],
            )
        if earlier != position and earlier_source == a:
            repeats_same_way = True
    builder.edges = [edges[position] for position in first.values()]
    if repeats_same_way:
        builder.warn(
            "Rows that repeat an edge count once. To keep them all, start the file with '# multigraph'."
        )
    elif 0 < len(edges) - len(builder.edges) < sum(a != b for a, b, _ in builder.edges):
        builder.warn(f"Some edges are listed from both ends, and count once; {DIRECTION_ADVICE}.")
