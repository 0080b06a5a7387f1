"""Measures the service under faults, load and oversized requests, on loopback."""
