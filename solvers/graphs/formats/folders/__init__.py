"""Finds the files that hold graphs, in folders and in zip files."""
