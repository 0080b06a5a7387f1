"""Runs a search: holds its shared state, starts its method, stops it, and reports its result."""
