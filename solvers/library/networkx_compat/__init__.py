"""Implements NetworkX's four functions of graph edit distance on this solver."""
