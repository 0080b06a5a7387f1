"""Stores jobs, their queues and events, and collections in the broker. docs/store.md describes how."""
