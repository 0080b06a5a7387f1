"""Prepares a user's values for errors and warnings. It imports no library, for the client."""

from typing import Any


def printable(value: Any, width: int = 80) -> str:
    """Return a user's value as text for a message, cut to `width` and safe to encode."""
    text = str(value).encode(errors="backslashreplace").decode()
    return text if len(text) <= width else f"{text[: width - 3]}..."


def attribute_phrase(shown: list[str]) -> tuple[str, str]:
    """Return the subject and verb for these attributes, as in "attributes a, b are", and their pronoun."""
    if len(shown) > 1:
        return f"attributes {', '.join(shown)} are", "them"
    return f"attribute {shown[0]} is", "it"
