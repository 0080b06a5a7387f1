"""The methods of the five papers, against the figures that the papers report."""
