"""Holds the helpers that the scenarios share."""

from collections.abc import Iterator
from typing import Any

from benchmarks.generators import sparse_labelled
from benchmarks.pairs import Pair

Rows = Iterator[tuple[str, str]]
JSON = {"Content-Type": "application/json"}


def labelled_pair(nodes: int, seed: int) -> Pair:
    source, target = (sparse_labelled(nodes, 2 * seed + side, node_labels=3) for side in range(2))
    return Pair(f"sparse labelled, {nodes} nodes, seed {seed}", source, target)


def megabytes(count: float) -> str:
    return f"{count / 1e6:,.1f} MB" if abs(count) >= 1e6 else f"{count / 1e3:,.0f} kB"


def require(holds: Any, otherwise: str) -> None:
    """End the benchmark with the message `otherwise` unless the condition holds."""
    if not holds:
        raise SystemExit(f"Failed: {otherwise}.")
