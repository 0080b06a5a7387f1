"""Reads a TUDataset, which keeps all its graphs in a few files: NAME_A.txt and its companions."""

from collections.abc import Callable, Iterator
from typing import Any

from solvers.graphs.formats.builder import Attributes, GraphBuilder, Malformed, NodeLink
from solvers.graphs.formats.common.text_values import typed_value

EDGES, INDICATOR = "_A.txt", "_graph_indicator.txt"
_MAX_DIGITS = 18  # enough to exceed any count of graphs; `int` refuses very long numbers


def read(companion: Callable[[str], str | None]) -> Iterator[tuple[NodeLink, str | None]]:
    """Yield each graph with its class. `companion(suffix)` returns that file's text, or None if absent."""

    def lines(suffix: str, expected: int | None = None) -> list[str]:
        found = [line for line in (companion(suffix) or "").split("\n") if line.strip()]
        if found and expected is not None and len(found) != expected:
            raise Malformed(f"its {suffix} has {len(found):,} lines, where {expected:,} are expected")
        return found

    def attributes(kind: str, count: int) -> list[Attributes]:
        elements: list[Attributes] = [{} for _ in range(count)]
        for name, suffix in (("label", f"_{kind}_labels.txt"), ("attributes", f"_{kind}_attributes.txt")):
            for values, line in zip(elements, lines(suffix, count), strict=False):
                values[name] = _value(line)
        return elements

    graph_of, arcs = [line.strip() for line in lines(INDICATOR)], lines(EDGES)
    builders = {graph: GraphBuilder(directed=True) for graph in dict.fromkeys(graph_of)}
    # Each number up to the highest becomes a graph, so the numbers are bounded by the length of the file.
    if not all(graph.isdecimal() and 0 < int(graph[:_MAX_DIGITS]) <= 2 * len(graph_of) for graph in builders):
        raise Malformed(f"its {INDICATOR} should hold the number of each node's graph")
    for node, (graph, values) in enumerate(zip(graph_of, attributes("node", len(graph_of)), strict=True), 1):
        builders[graph].add_node(node, values)
    for number, (line, values) in enumerate(zip(arcs, attributes("edge", len(arcs)), strict=True), 1):
        try:
            a, b = map(int, line.replace(",", " ").split())
            builders[graph_of[a - 1]].add_edge(a, b, values)
        except (ValueError, IndexError):
            raise Malformed(f"expected two nodes of one graph, found {line[:40]!r}", number) from None
    # A graph with no nodes is in no line, but has its place among the classes.
    classes = lines("_graph_labels.txt") or lines("_graph_attributes.txt")
    count = max(len(classes), *map(int, builders), 0)
    ordered = [builders.get(str(graph), GraphBuilder(directed=True)) for graph in range(1, count + 1)]
    _settle_direction(ordered)
    for position, builder in enumerate(ordered):
        yield builder.build(), classes[position].strip() if position < len(classes) else None


def _value(line: str) -> Any:
    values = [typed_value(cell.strip()) for cell in line.split(",")]
    return values if len(values) > 1 else values[0]


def _settle_direction(builders: list[GraphBuilder]) -> None:
    """Make all the graphs undirected if every arc in the data set has its reverse."""
    pairs = {(a, b) for builder in builders for a, b, _ in builder.edges}
    if pairs.issuperset((b, a) for a, b in pairs):
        for builder in builders:
            builder.directed, arcs = False, builder.edges
            builder.merge_mirrored_edges()
            upward = [(a, b, values) for a, b, values in arcs if a <= b]  # type: ignore[operator]
            if len(builder.edges) > len(upward):
                builder.edges = upward
                builder.warn(
                    "An edge's two arcs differ in their attributes. Those from its lower node were kept."
                )
