"""Reads lists of each node's neighbours: NetworkX's adjacency lists, Cytoscape's SIF, and LGL."""

import re
from collections.abc import Iterator

from solvers.graphs.formats.builder import DIRECTION_ADVICE, GraphBuilder, Hints, Malformed, NodeLink
from solvers.graphs.formats.common.lines import content_lines, says_directed
from solvers.graphs.formats.common.text_values import typed_id, typed_value
from solvers.graphs.formats.expansion import ExpansionBudget

_NAME = re.compile(r'"([^"]*)"|(\([^()]*\)|[^\s,;]+)')


def read_adjacency_list(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Yield the graph of an adjacency list. An undirected edge may be listed at one end or at both."""
    builder = GraphBuilder(hints.directed or says_directed(text))
    is_plain = not re.search(r'[",;(]', text)
    for number, line in content_lines(text):
        if "{" in line:
            raise Malformed("a multiline adjacency list is not read: use NetworkX's write_edgelist", number)
        line = line.partition(" #")[0]
        names = line.split() if is_plain else [bare or quoted for quoted, bare in _NAME.findall(line)]
        if names:
            node = typed_id(names[0].removesuffix(":"))
            neighbours = [typed_id(name) for name in names[1:] if name not in (":", "->")]
            builder.nodes |= {end: {} for end in (node, *neighbours)}
            builder.edges += [(node, neighbour, {}) for neighbour in neighbours]
    listed = len(builder.edges)
    builder.merge_mirrored_edges()
    # If every edge, or none, is listed at both ends, the file is consistent and needs no warning.
    if len(builder.edges) < listed < 2 * sum(a != b for a, b, _ in builder.edges):
        builder.warn(f"Some edges are listed at both ends, and count once; {DIRECTION_ADVICE}.")
    yield builder.build()


def read_sif(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Yield the graph of a SIF file. Names may hold spaces if the file has a tab."""
    builder, budget = GraphBuilder(hints.directed), ExpansionBudget(len(text))
    separator = "\t" if "\t" in text else None
    for number, line in content_lines(text):
        node, *rest = filter(None, map(str.strip, line.split(separator)))
        if len(rest) == 1:
            raise Malformed("expected a node, a kind of interaction, and the nodes that it leads to", number)
        if rest:
            budget.charge_attributes({"interaction": rest[0]}, len(rest) - 1)
        builder.nodes |= {end: {} for end in (node, *rest[1:])}
        builder.edges += [(node, other, {"interaction": rest[0]}) for other in rest[1:]]
    builder.merge_mirrored_edges()
    if builder.edges and not hints.directed:
        builder.warn(f"The edges were read as undirected; {DIRECTION_ADVICE}.")
    yield builder.build()


def read_lgl(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Yield the graph of an LGL file: `# node`, and below it a line for each neighbour, with any weight."""
    builder, node = GraphBuilder(hints.directed), None
    for number, line in enumerate(text.split("\n"), 1):
        is_node = line.lstrip().startswith("#")
        words = line.strip().removeprefix("#").split()
        if is_node and len(words) == 1:
            node = typed_id(words[0])
            builder.nodes.setdefault(node, {})
        elif is_node or words:
            weights = list(map(typed_value, words[1:]))
            if is_node or node is None or len(weights) > 1 or any(isinstance(each, str) for each in weights):
                raise Malformed("expected '# node', or below it a neighbour and at most a weight", number)
            builder.nodes.setdefault(typed_id(words[0]), {})
            builder.edges.append((node, typed_id(words[0]), {"weight": weights[0]} if weights else {}))
    builder.merge_mirrored_edges()
    yield builder.build()
