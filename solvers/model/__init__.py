"""Folds graphs and costs into numbers, and unfolds a map into an edit path."""
