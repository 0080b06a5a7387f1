"""The words of Graphviz's DOT language."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from solvers.graphs.formats.builder import Malformed, TooLarge

MAX_TOKENS = 1_000_000
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
      | (?P<sign>--|->|[{}\[\];,=:+])
      | "(?P<quoted>(?:[^"\\]++|\\.)*+)"
      | (?P<word>-?(?:\.[0-9]++|[0-9]++\.?[0-9]*+)(?:[eE][+-]?[0-9]++)?(?!\w)|(?:\w|[^\x00-\x7f])++)
      | (?P<html><)""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")


class Token(NamedTuple):
    kind: str  # "id", "end", or the sign or keyword itself
    text: str
    line: int


class Tokens:
    """A stream of tokens with one of lookahead."""

    def __init__(self, text: str) -> None:
        self._rest = _scan(text)
        self._taken = 0
        self.next = next(self._rest)

    def accept(self, *kinds: str) -> Token | None:
        token = self.next
        if token.kind not in kinds:
            return None
        self._taken += 1
        if self._taken > MAX_TOKENS:
            raise TooLarge(f"the text has more than {MAX_TOKENS:,} words and signs", token.line)
        self.next = next(self._rest)
        return token

    def expect(self, *kinds: str) -> Token:
        token = self.accept(*kinds)
        if token is None:
            wanted = " or ".join("a name" if kind == "id" else repr(kind) for kind in kinds)
            found = "the end of the text" if self.next.kind == "end" else repr(self.next.text[:40])
            raise Malformed(f"expected {wanted}, found {found}", self.next.line)
        return token

    def name(self) -> str:
        parts = [self.expect("id").text]
        while self.accept("+"):
            parts.append(self.expect("id").text)
        return "".join(parts)


def _scan(text: str) -> Iterator[Token]:
    position, line = 0, 1
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise Malformed(f"unexpected or unclosed {text[position : position + 20]!r}", line)
        end = match.end()
        if match["html"]:
            end = _end_of_html(text, position, line)
            yield Token("id", text[position + 1 : end - 1], line)
        elif match["quoted"] is not None:
            yield Token("id", match["quoted"].replace("\\\n", "").replace('\\"', '"'), line)
        elif match["sign"] or match[0].lower() in _KEYWORDS:
            yield Token(match[0].lower(), match[0], line)
        elif match["word"]:
            yield Token("id", match[0], line)
        line += text.count("\n", position, end)
        position = end
    yield Token("end", "", line)


def _end_of_html(text: str, start: int, line: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if depth == 0:
            return angle.end()
    raise Malformed("an HTML label is not closed", line)
