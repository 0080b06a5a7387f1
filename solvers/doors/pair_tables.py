"""Reading a table of pairs, with the graphs that it names."""

from solvers.graphs.packed.listed_pairs import ListedPairs, read_pairs

__all__ = ["ListedPairs", "read_pairs"]
