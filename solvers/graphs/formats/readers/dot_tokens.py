"""The words of Graphviz's DOT language."""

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
    """A stream of tokens. `kind` is that of the next: "id", "end", or the sign or keyword itself."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._rest = _scan(text)
        self.kind, self._word, self._end = next(self._rest)

    @property
    def line(self) -> int:
        return self._text.count("\n", 0, self._end) + 1

    def accept(self, *kinds: str) -> str | None:
        kind = self.kind
        if kind not in kinds:
            return None
        self.kind, self._word, self._end = next(self._rest)
        return kind

    def expect(self, *kinds: str) -> str:
        kind = self.accept(*kinds)
        if kind is None:
            wanted = " or ".join("a name" if kind == "id" else repr(kind) for kind in kinds)
            found = "the end of the text" if self.kind == "end" else repr(self._word[:40])
            raise Malformed(f"expected {wanted}, found {found}", self.line)
        return kind

    def name(self) -> str:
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
    """Each token's kind, text and end."""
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
    depth = 0
    for angle in _ANGLE.finditer(text, start) if text[start] == "<" else ():
        depth += 1 if angle[0] == "<" else -1
        if depth == 0:
            return angle.end()
    raise Malformed(f"unexpected or unclosed {text[start : start + 20]!r}", text.count("\n", 0, start) + 1)
