"""The web page, the routes that it needs, and the API docs."""
