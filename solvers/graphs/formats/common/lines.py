"""Tells the lines of a text that hold content from blank lines and comments."""

import re
from collections.abc import Iterator

COMMENT_MARKS = ("#", "%", "//")
_LINE = re.compile(r"^.*$", re.MULTILINE)


def content_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    for number, match in enumerate(_LINE.finditer(text), first):
        if (content := match[0].lstrip()) and not content.startswith(COMMENT_MARKS):
            yield number, match[0]


def has_comment(pattern: str, text: str) -> bool:
    """Whether a comment starts with these words."""
    is_possible = "#" in text or "%" in text
    return is_possible and bool(re.search(rf"\n[#%] *({pattern})\b", "\n" + text, re.IGNORECASE))


def says_directed(text: str) -> bool:
    """As the first lines of SNAP's and KONECT's files do."""
    return has_comment("directed|asym", text)
