"""Refines colours of nodes, and uses them to find a map between isomorphic graphs."""
