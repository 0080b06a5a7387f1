"""Serves /ged, the distance between two graphs."""
