"""The `anyged` command."""
