"""Branch-and-bound on the oriented relaxation."""
