"""Serves /collections: graphs that are loaded once, and searched many times."""
