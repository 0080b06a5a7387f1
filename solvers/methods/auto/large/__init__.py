"""Maps and bounds for large graphs, from adjacency lists alone."""
