"""Tree searches and the binary linear program."""
