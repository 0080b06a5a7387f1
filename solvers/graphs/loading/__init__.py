"""Fills packs with the graphs of files and of requests."""
