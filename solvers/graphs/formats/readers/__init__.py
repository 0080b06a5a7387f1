"""Holds the readers of the file formats. `registry` lists those that read text."""
