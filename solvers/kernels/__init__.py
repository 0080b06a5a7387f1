"""Compiles and caches kernels, and holds the compiled building blocks that all methods share."""
