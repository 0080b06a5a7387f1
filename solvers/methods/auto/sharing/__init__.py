"""Shares one search among workers. docs/workers.md describes the protocol, and why its bound holds."""
