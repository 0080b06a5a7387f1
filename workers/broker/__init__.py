"""Connects to the broker, Valkey or Redis, and runs an embedded one. It knows nothing of jobs."""
