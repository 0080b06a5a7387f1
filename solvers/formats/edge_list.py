"""Edge lists."""

import re
from collections.abc import Iterator

from solvers.formats.builder import GraphBuilder, Malformed, NodeLink
from solvers.formats.values import typed_id, typed_value


def read(text: str) -> Iterator[NodeLink]:
    builder = GraphBuilder()
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.startswith("#"):
            continue
        cells = re.split(r"[,;\s]+", line.strip())
        if len(cells) not in (2, 3):
            raise Malformed("expected two ends and at most a weight", number)
        a, b = typed_id(cells[0]), typed_id(cells[1])
        builder.nodes.update({a: {}, b: {}})
        builder.add_edge(a, b, {"weight": typed_value(cells[2])} if cells[2:] else {})
    builder.merge_mirrored_edges()
    yield builder.build()
