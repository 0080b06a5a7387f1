"""Maps between graphs that are equal, or nearly so."""
