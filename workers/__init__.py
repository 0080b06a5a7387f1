"""Stores the service's jobs and runs them. Only this package knows Redis and RQ."""
