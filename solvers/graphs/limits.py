"""Defines the limits on the size of a request."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """Holds the largest sizes that a request may have. The library applies none unless it is given some."""

    nodes: int = 200_000  # in each graph
    edges: int = 1_000_000
    parallel_edges: int = 200  # between one pair of nodes, where pairing them takes cubic time
    table_bytes: int = 1 << 30  # the tables of substitution costs, by pairs of distinct labels
