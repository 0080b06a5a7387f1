"""The model for large graphs, which holds no table of all pairs of nodes."""
