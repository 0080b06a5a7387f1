"""Folds large graphs into a problem that holds no table of all pairs of nodes."""
