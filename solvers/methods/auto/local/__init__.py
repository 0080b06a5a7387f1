"""Local search on tables of all pairs of nodes."""
