"""Holds the web page and serves it, with the API docs."""
