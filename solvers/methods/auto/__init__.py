"""The default method: see docs/search.md."""
