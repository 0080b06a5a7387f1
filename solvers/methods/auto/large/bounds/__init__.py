"""Bounds, from the quickest to the strongest: `counts`, `stars` and `pricing`."""
