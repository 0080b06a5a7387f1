"""Measures anyged against known distances and other solvers; see docs/benchmarks.md."""
