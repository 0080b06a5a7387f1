"""The t/v/e text of gSpan and of graph search tools: `t` starts a graph, `v` is a node and `e` an edge."""

from collections.abc import Iterator

from solvers.graphs.formats.builder import Attributes, GraphBuilder, Malformed, NodeLink
from solvers.graphs.formats.tables.rows import content_lines
from solvers.graphs.formats.values import typed_id, typed_value


def read(text: str) -> Iterator[NodeLink]:
    builder: GraphBuilder | None = None
    lists_degrees = False
    for number, line in content_lines(text):
        kind, *words = line.split()
        kind = kind.lower()
        if kind == "t":
            if builder:
                yield _finished(builder)
            if words == ["#", "-1"]:
                return
            # Subgraph matching tools write "t nodes edges", and each node's degree after its label.
            lists_degrees = len(words) == 2 and all(word.isdecimal() for word in words)
            builder = GraphBuilder(name=None if lists_degrees else " ".join(words).lstrip("# "))
        elif kind == "v" and words:
            builder = builder or GraphBuilder()
            builder.add_node(typed_id(words[0]), _label(words[1:2] if lists_degrees else words[1:]), number)
        elif kind == "e" and len(words) >= 2:
            builder = builder or GraphBuilder()
            builder.add_edge(typed_id(words[0]), typed_id(words[1]), _label(words[2:]), number)
        else:
            raise Malformed(
                f"expected 't # name', 'v id label' or 'e id id label', found {line[:40]!r}", number
            )
    if builder:
        yield _finished(builder)


def _label(words: list[str]) -> Attributes:
    return {"label": typed_value(" ".join(words))} if words else {}


def _finished(builder: GraphBuilder) -> NodeLink:
    builder.merge_mirrored_edges()
    return builder.build()
