"""Estimates the memory of the dense back end's tables, for the library and the service alike."""

# Six float64 tables over the pairs of nodes: the costs, the gains, both adjacency matrices and two copies.
_BYTES_PER_NODE_PAIR = 48
# Four over the pairs of edge labels: the costs, and the gains by labels, by groups and by kinds.
_BYTES_PER_EDGE_LABEL_PAIR = 32


def dense_table_bytes(nodes: int, edge_label_pairs: int) -> int:
    """Return the bytes of the tables of a pair whose larger graph has so many nodes."""
    return _BYTES_PER_NODE_PAIR * nodes**2 + _BYTES_PER_EDGE_LABEL_PAIR * edge_label_pairs
