"""Searches for a small graph in another under a rising budget of cost. See docs/small-distances.md."""
