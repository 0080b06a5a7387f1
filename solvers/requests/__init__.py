"""Checks a request in full, with no compiled code."""
