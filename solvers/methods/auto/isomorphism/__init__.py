"""Maps between graphs that are equal."""
