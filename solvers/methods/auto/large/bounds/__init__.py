"""Bounds the gain of every map of a sparse problem. docs/large-bound.md derives each bound.

From the quickest to the strongest, they are `counts`, `stars` and `column_generation`.
"""
