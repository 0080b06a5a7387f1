"""Compares the methods of the five papers with the figures that the papers report."""
