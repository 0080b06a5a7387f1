"""Implements the published tree searches and the binary linear program."""
