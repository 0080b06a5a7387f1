"""Implements the `anyged` command."""
