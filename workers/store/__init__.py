"""Stores jobs, their queues and events, and collections in the broker (see docs/architecture.md)."""
