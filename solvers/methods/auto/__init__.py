"""Implements the default method, which docs/search.md describes."""
