"""Serves the drawings of results. `routes` takes the requests, and `tasks` draws in a task process."""
