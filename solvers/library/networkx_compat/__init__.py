"""NetworkX's four functions of graph edit distance."""
