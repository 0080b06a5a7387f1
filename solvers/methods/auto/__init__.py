"""Implements the default method, which docs/auto.md describes."""
