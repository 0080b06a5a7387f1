"""Searches for better maps of a sparse problem. `moves` says which search runs when."""
