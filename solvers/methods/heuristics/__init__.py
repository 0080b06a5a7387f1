"""Implements the published methods that find good maps without searching for a proof."""
