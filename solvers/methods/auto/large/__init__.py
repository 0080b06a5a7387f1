"""Finds maps and bounds for large graphs, from their adjacency lists alone. See docs/large.md."""
