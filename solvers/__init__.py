"""Graph edit distance as a plain library."""
