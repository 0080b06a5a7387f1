"""Splits Graphviz's DOT language into tokens."""

import re
from collections.abc import Iterator

from solvers.graphs.formats.builder import Malformed

_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_TOKEN = re.compile(
    r"""(?:\s++|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+
      (?: (?P<sign>--|->|[{}\[\];,=:+])
        | "(?P<quoted>(?:[^"\\]++|\\.)*+)"
        | (?P<word>-?(?:\.[0-9]++|[0-9]++\.?[0-9]*+)(?:[eE][+-]?[0-9]++)?(?!\w)|(?:\w++|[^\x00-\x7f])++)
        | (?P<other>.|\Z))""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")


class Tokens:
    """Steps through a text's tokens. `kind` is that of the next: "id", "end", or the sign or keyword."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._rest = _scan(text)
        self.kind, self._word, self._end = next(self._rest)

    @property
    def line(self) -> int:
        return self._text.count("\n", 0, self._end) + 1

    def accept(self, *kinds: str) -> str | None:
        """Consume the next token and return its kind, if that is one of `kinds`. Otherwise return None."""
        kind = self.kind
        if kind not in kinds:
            return None
        self.kind, self._word, self._end = next(self._rest)
        return kind

    def expect(self, *kinds: str) -> str:
        """Consume the next token and return its kind, or raise `Malformed` if that is none of `kinds`."""
        kind = self.accept(*kinds)
        if kind is None:
            wanted = " or ".join("a name" if kind == "id" else repr(kind) for kind in kinds)
            found = "the end of the text" if self.kind == "end" else repr(self._word[:40])
            raise Malformed(f"expected {wanted}, found {found}", self.line)
        return kind

    def name(self) -> str:
        """Consume an id, with any that `+` joins to it, and return its text."""
        name = self._word
        if self.kind != "id":
            self.expect("id")
        self.kind, self._word, self._end = next(self._rest)
        if self.kind != "+":
            return name
        parts = [name]
        while self.accept("+"):
            parts.append(self._word)
            self.expect("id")
        return "".join(parts)


def _scan(text: str) -> Iterator[tuple[str, str, int]]:
    """Yield each token's kind, its text, and the position of its end."""
    position = 0
    while True:
        for match in _TOKEN.finditer(text, position):
            sign, quoted, word, other = match.groups()
            if sign:
                yield sign, sign, match.end()
            elif word:
                yield word.lower() if word.lower() in _KEYWORDS else "id", word, match.end()
            elif quoted is not None:
                yield "id", quoted.replace("\\\n", "").replace('\\"', '"'), match.end()
            elif not other:
                yield "end", "", match.end()
            else:
                start = match.end() - 1
                position = _end_of_html(text, start)
                yield "id", text[start + 1 : position - 1], position
                break


def _end_of_html(text: str, start: int) -> int:
    """Return the position after the HTML string that opens at `start`. Raise `Malformed` if there is none."""
    if text[start] == "<":
        depth = 0
        for angle in _ANGLE.finditer(text, start):
            depth += 1 if angle[0] == "<" else -1
            if depth == 0:
                return angle.end()
    raise Malformed(f"unexpected or unclosed {text[start : start + 20]!r}", text.count("\n", 0, start) + 1)
