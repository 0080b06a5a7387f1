"""Compiled building blocks that all methods share."""
