"""One step of an edit path."""

from typing import Any, Literal, TypedDict

from solvers.graphs.graph import Kind


class Edit(TypedDict):
    """`source` and `target` are node ids, `[a, b]` for an edge, or `[a, b, key]` in a multigraph."""

    op: Literal["substitute", "delete", "insert"]
    kind: Kind
    source: Any
    target: Any
    cost: float
