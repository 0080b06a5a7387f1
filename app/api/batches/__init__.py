"""Serves /batches: distance matrices, nearest neighbours and listed pairs."""
