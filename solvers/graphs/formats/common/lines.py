"""Tells the lines of a text that hold content from blank lines and comments."""

import re
from collections.abc import Iterator

COMMENT_MARKS = ("#", "%", "//")
_LINE = re.compile(r"^.*$", re.MULTILINE)


def content_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Yield each line that is neither blank nor a comment, with its number, counted from `first`."""
    for number, match in enumerate(_LINE.finditer(text), first):
        if (content := match[0].lstrip()) and not content.startswith(COMMENT_MARKS):
            yield number, match[0]


def has_comment(pattern: str, text: str) -> bool:
    """Return whether some comment line starts with words that match the regular expression."""
    is_possible = "#" in text or "%" in text
    return is_possible and bool(re.search(rf"\n[#%] *({pattern})\b", "\n" + text, re.IGNORECASE))


def says_directed(text: str) -> bool:
    """Return whether a comment calls the graph directed, as in the files of SNAP and KONECT."""
    return has_comment("directed|asym", text)
