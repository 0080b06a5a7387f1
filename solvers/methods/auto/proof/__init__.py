"""Proves a map optimal by branch-and-bound on the oriented relaxation."""
