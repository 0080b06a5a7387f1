"""Computes lower bounds that need no search."""
