"""Reads a graph from node-link JSON and its short forms, from a file's text, or from a library's object."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any

from solvers.errors import InputError, LimitError
from solvers.graphs.graph import Graph, id_key, show
from solvers.graphs.limits import Limits
from solvers.graphs.notes import notes_in
from solvers.graphs.values import Attributes, same_attributes
from solvers.messages import printable
from solvers.runtime.garbage import without_collecting

_FIELDS = ("nodes", "edges", "links", "directed", "multigraph", "graph")
_SIMPLE_IDS = frozenset({str, int})
_NO_ATTRIBUTES: Attributes = {}
_TOO_DEEP = "an id or an attribute is nested too deeply"


@without_collecting
def parse_graph(value: Any, field: str, limits: Limits | None = None) -> Graph:
    """Parse the graph in the request's `field`, or raise an `InputError` that names the faulty element."""
    if isinstance(value, Graph):
        return value
    document = as_document(value, field)
    if hasattr(document, "is_multigraph"):
        graph = _from_networkx(document, field)
    else:
        try:
            graph = _from_node_link(document, field, limits)
        except RecursionError:
            raise InputError(field, _TOO_DEEP) from None
    if limits:
        _check_size(graph, limits)
    return graph


def as_document(value: Any, field: str) -> Any:
    """Convert a file's text or a library's object to node-link JSON.

    Node-link JSON, a `Graph` and a NetworkX graph are returned as they are.
    """
    if isinstance(value, dict) and "format" not in value and "data" not in value:
        return value
    if isinstance(value, Graph) or hasattr(value, "is_multigraph"):
        return value
    from solvers.graphs.formats import as_node_link  # its readers are slow to import

    try:
        return as_node_link(value, field)
    except RecursionError:
        raise InputError(field, _TOO_DEEP) from None


def _from_networkx(network: Any, field: str) -> Graph:
    graph = Graph(field, network.is_directed(), network.is_multigraph())
    graph.notes = notes_in(network.graph, field)
    graph.ids = list(network)
    graph.index = {node: position for position, node in enumerate(graph.ids)}
    graph.node_attributes = list(map(network.nodes.__getitem__, graph.ids))
    # This lists the edges in the order of `network.edges`, in half the time.
    index, ends, edge_attributes = graph.index, graph.ends, graph.edge_attributes
    for node, neighbors in network.adjacency():
        a = index[node]
        for neighbor, held in neighbors.items():
            b = index[neighbor]
            if b < a and not graph.directed:
                continue
            if graph.multigraph:
                ends += [(a, b)] * len(held)
                graph.keys += held
                edge_attributes += held.values()
            else:
                ends.append((a, b))
                edge_attributes.append(held)
    return graph


def _from_node_link(value: dict[str, Any], field: str, limits: Limits | None) -> Graph:
    # Other tools add keys of their own; but without both lists, a strange key is likely a misspelt list.
    if "nodes" not in value or not ("edges" in value or "links" in value):
        for name in value:
            if name not in _FIELDS:
                reason = f"unknown field; the valid ones are {', '.join(_FIELDS)}"
                raise InputError(f"{field}.{printable(name)}", reason)
    if "edges" in value and "links" in value:
        raise InputError(field, "has both `edges` and `links`; give one")
    edges_name = "links" if "links" in value else "edges"
    nodes, edges = _list(value, "nodes", field), _list(value, edges_name, field)
    if limits:
        _check_count(field, "nodes", len(nodes), limits.nodes)
        if len(edges) > 2 * limits.edges:  # each may be listed in both directions
            _check_count(field, "edges", len(edges), limits.edges)
    graph = Graph(field, _flag(value, "directed", field), _flag(value, "multigraph", field))
    graph.notes = notes_in(value.get("graph"), field)
    if graph.multigraph or not _add_in_bulk(graph, nodes, edges):
        _add_nodes(graph, nodes, f"{field}.nodes")
        _add_edges(graph, edges, f"{field}.{edges_name}", adds_nodes="nodes" not in value)
    if graph.multigraph:
        _complete_keys(graph, f"{field}.{edges_name}")
    elif _has_repeats(graph):
        _merge_repeats(graph, f"{field}.{edges_name}")
    return graph


def _list(value: Mapping[str, Any], name: str, field: str) -> Sequence[Any]:
    items = value.get(name, ())
    if not isinstance(items, list | tuple):
        raise InputError(f"{field}.{name}", f"should be an array, not {show(items)}")
    return items


def _flag(value: Mapping[str, Any], name: str, field: str) -> bool:
    flag = value.get(name, False)
    if not isinstance(flag, bool):
        raise InputError(f"{field}.{name}", f"should be true or false, not {show(flag)}")
    return flag


def _add_in_bulk(graph: Graph, nodes: Sequence[Any], edges: Sequence[Any]) -> bool:
    """Add nodes and edges of the usual forms, which are valid and have simple ids. Else return False."""
    try:
        node_attributes: list[Any] = list(map(dict.copy, nodes))
        ids = [node.pop("id") for node in node_attributes]
        tails, heads, edge_attributes = _split_edges(edges)
        index = dict(zip(ids, range(len(ids)), strict=True))
        ends = list(zip(map(index.__getitem__, tails), map(index.__getitem__, heads), strict=True))
    except (TypeError, KeyError):
        return False
    if len(index) < len(ids) or not _SIMPLE_IDS.issuperset(map(type, chain(ids, tails, heads))):
        return False
    graph.ids, graph.index, graph.node_attributes, graph.ends = ids, index, node_attributes, ends
    graph.edge_attributes = edge_attributes
    return True


def _split_edges(edges: Sequence[Any]) -> tuple[list[Any], list[Any], list[Any]]:
    """Return the edges' tails, heads and attributes. Raise `TypeError` or `KeyError` for an unusual form."""
    if set(map(len, edges)) == {2}:  # there are no attributes to copy
        types, bare = set(map(type, edges)), [_NO_ATTRIBUTES] * len(edges)
        if types == {dict}:
            return [edge["source"] for edge in edges], [edge["target"] for edge in edges], bare
        if types <= {list, tuple}:
            return [edge[0] for edge in edges], [edge[1] for edge in edges], bare
    attributes = list(map(dict.copy, edges))
    return (
        [edge.pop("source") for edge in attributes],
        [edge.pop("target") for edge in attributes],
        attributes,
    )


def _add_nodes(graph: Graph, nodes: Sequence[Any], field: str) -> None:
    index = graph.index
    for position, node in enumerate(nodes):
        attributes = _NO_ATTRIBUTES
        if isinstance(node, dict):
            if "id" not in node:
                raise InputError(f"{field}[{position}]", "a node needs an `id`")
            copy = node.copy()
            node, attributes = copy.pop("id"), copy or _NO_ATTRIBUTES
        key = node if type(node) in _SIMPLE_IDS else id_key(node, f"{field}[{position}]")
        if index.setdefault(key, position) != position:
            raise InputError(f"{field}[{position}]", f"the id {show(node)} is repeated")
        graph.ids.append(node)
        graph.node_attributes.append(attributes)


def _add_edges(graph: Graph, edges: Sequence[Any], field: str, adds_nodes: bool) -> None:
    """Add the edges to the graph. With `adds_nodes`, an unknown end becomes a node instead of an error."""
    index = graph.index

    def end(node: Any, position: int) -> int:
        key = id_key(node, f"{field}[{position}]")
        if key not in index:
            if not adds_nodes:
                raise InputError(f"{field}[{position}]", f"its end {show(node)} is not in `nodes`")
            index[key] = len(graph.ids)
            graph.ids.append(node)
            graph.node_attributes.append(_NO_ATTRIBUTES)
        return index[key]

    for position, edge in enumerate(edges):
        if isinstance(edge, dict) and "source" in edge and "target" in edge:
            attributes = edge.copy()
            a, b = attributes.pop("source"), attributes.pop("target")
        elif isinstance(edge, list | tuple) and len(edge) == 2:
            (a, b), attributes = edge, {}
        else:
            shapes = '[a, b] or {"source": a, "target": b, ...}'
            raise InputError(f"{field}[{position}]", f"an edge is {shapes}, not {show(edge)}")
        i = index.get(a) if type(a) in _SIMPLE_IDS else None
        j = index.get(b) if type(b) in _SIMPLE_IDS else None
        graph.ends.append((end(a, position) if i is None else i, end(b, position) if j is None else j))
        if graph.multigraph:
            graph.keys.append(attributes.pop("key", None))
        graph.edge_attributes.append(attributes or _NO_ATTRIBUTES)


def _node_pairs(graph: Graph) -> list[tuple[int, int]]:
    """Return the ends of each edge, with the lower one first if the graph is undirected."""
    return graph.ends if graph.directed else [(a, b) if a < b else (b, a) for a, b in graph.ends]


def _has_repeats(graph: Graph) -> bool:
    """Return whether two edges join the same pair of nodes."""
    size, directed = len(graph.ids), graph.directed
    # One number stands for each pair of nodes, since numbers hash faster than tuples.
    pairs = {a * size + b if a < b or directed else b * size + a for a, b in graph.ends}
    return len(pairs) < len(graph.ends)


def _complete_keys(graph: Graph, field: str) -> None:
    """Give each edge without a key the lowest number that is free between its ends."""
    pairs = _node_pairs(graph)
    taken: set[tuple[tuple[int, int], Hashable]] = set()
    for position, key in enumerate(graph.keys):
        if key is not None:
            identity = pairs[position], id_key(key, f"{field}[{position}].key")
            if identity in taken:
                raise InputError(f"{field}[{position}]", f"{graph.describe('edge', position)} is repeated")
            taken.add(identity)
    next_key: Counter[tuple[int, int]] = Counter()
    for position, pair in enumerate(pairs):
        if graph.keys[position] is None:
            while (pair, next_key[pair]) in taken:
                next_key[pair] += 1
            graph.keys[position] = next_key[pair]
            next_key[pair] += 1


def _merge_repeats(graph: Graph, field: str) -> None:
    """Keep only the first edge between each pair of nodes.

    Raise `InputError` if a repeat has other attributes.
    """
    first: dict[tuple[int, int], int] = {}
    for position, pair in enumerate(_node_pairs(graph)):
        earlier = first.setdefault(pair, position)
        if earlier == position:
            continue
        if not same_attributes(graph.edge_attributes[earlier], graph.edge_attributes[position]):
            raise InputError(
                f"{field}[{position}]",
                f"{graph.describe('edge', position)} repeats {field}[{earlier}] with other attributes;"
                ' for parallel edges set "multigraph": true',
            )
        graph.repeated_edges.append(position)
    graph.ends = [graph.ends[position] for position in first.values()]
    graph.edge_attributes = [graph.edge_attributes[position] for position in first.values()]


def _check_count(field: str, what: str, count: int, limit: int) -> None:
    if count > limit:
        raise LimitError(field, f"has {count:,} {what}; the limit on {what} is {limit:,}")


def _check_size(graph: Graph, limits: Limits) -> None:
    _check_count(graph.name, "nodes", len(graph.ids), limits.nodes)
    _check_count(graph.name, "edges", len(graph.ends), limits.edges)
    if graph.multigraph and graph.ends:
        most = max(Counter(_node_pairs(graph)).values())
        _check_count(graph.name, "parallel edges", most, limits.parallel_edges)
