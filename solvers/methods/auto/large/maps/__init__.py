"""The search for better maps."""
