"""Caps on the size of a request. The library has none unless it is given some."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    nodes: int = 200_000  # in each graph
    edges: int = 1_000_000
    parallel_edges: int = 200  # between one pair of nodes, where pairing them takes cubic time
    table_bytes: int = 1 << 30  # the tables of substitution costs, by pairs of distinct labels
