"""Prepares a user's values for error messages and warnings. The client imports this, so it loads no library."""

from typing import Any


def printable(value: Any, width: int = 80) -> str:
    """Return a user's value as text for a message, cut to `width` and safe to encode."""
    text = str(value).encode(errors="backslashreplace").decode()
    return text if len(text) <= width else f"{text[: width - 3]}..."
