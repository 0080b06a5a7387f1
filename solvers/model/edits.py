"""Defines the type of one step of an edit path. The client imports it, so it must not import NumPy."""

from typing import Any, Literal, TypedDict


class Edit(TypedDict):
    """An edit is one step of an edit path, as a plain dictionary.

    A node is named by its id, and an edge by `[a, b]`, or by `[a, b, key]` in a multigraph.

    Keys:
        op: What is done to the element.
        kind: Whether the element is a node or an edge.
        source: The element of the source graph. None for an insertion.
        target: The element of the target graph. None for a deletion.
        cost: What this edit costs.
    """

    op: Literal["substitute", "delete", "insert"]
    kind: Literal["node", "edge"]
    source: Any
    target: Any
    cost: float
