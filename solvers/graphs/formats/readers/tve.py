"""Reads the t/v/e text of gSpan and of graph search tools: `t` starts a graph, `v` is a node, `e` an edge."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain

from solvers.graphs.formats.builder import (
    MAX_NODES,
    Attributes,
    GraphBuilder,
    Hints,
    Malformed,
    NodeLink,
    Record,
)
from solvers.graphs.formats.common.lines import content_lines
from solvers.graphs.formats.common.records import read_records
from solvers.graphs.formats.common.text_values import typed_id, typed_value
from solvers.graphs.packed.flat import FlatGraph

_BEFORE_TITLE = re.compile(r"\n(?=[^\S\n]*+[tT](?!\S))")
_END = re.compile(r"\n[^\S\n]*+[tT][^\S\n]++#[^\S\n]++-1[^\S\n]*+(?![^\n])")
_REGULAR_TITLE = re.compile(r"t # ([^\s#]\S*) *")
_REGULAR_ELEMENT = re.compile(r"(?:v|e (0|[1-9][0-9]{0,8})) (0|[1-9][0-9]{0,8})(?: (\S+))? *")
_NODE, _IRREGULAR = -1, -2  # in the place of an edge's first end, for lines that are no edges
_MAX_REGULAR_LINE_LENGTH = 100  # lines stay in a cache, so this bounds its memory
_ID_BITS = 30  # a regular id has at most nine digits


def read(text: str, hints: Hints) -> Iterator[NodeLink]:
    return read_records(_all_records, _records("\n" + text), hints)


def _records(text: str) -> Iterator[Record]:
    """Split the text before each `t` line, up to any `t # -1`.

    The text must start with an added line break, which counts as line 0.
    """
    stop = end.start() if (end := _END.search(text)) else len(text)
    number = start = 0
    for cut in chain((match.start() for match in _BEFORE_TITLE.finditer(text, 0, stop)), [stop]):
        if record := text[start:cut]:
            yield number, record, ""
        number, start = number + record.count("\n") + 1, cut + 1


def _all_records(records: Iterable[Record]) -> Iterator[FlatGraph | NodeLink]:
    for number, record, _ in records:
        if graph := _regular_graph(record) or _any_graph(record, number):
            yield graph


def _regular_graph(record: str) -> FlatGraph | None:
    """Read a record that lists nodes in order from 0 and then each edge once, or return None for another.

    This is the usual record, and is read several times as fast as by `_any_graph`.
    """
    title, *lines = record.rstrip().split("\n")
    named = _REGULAR_TITLE.fullmatch(title)
    if not named or not 0 < len(lines) <= MAX_NODES or max(map(len, lines)) > _MAX_REGULAR_LINE_LENGTH:
        return None
    firsts, seconds, pairs, labels = zip(*map(_regular_element, lines), strict=True)
    nodes = firsts.count(_NODE)
    sources, targets = firsts[nodes:], seconds[nodes:]
    if _IRREGULAR in firsts or _NODE in sources or seconds[:nodes] != tuple(range(nodes)):
        return None
    if sources and (max(sources + targets) >= nodes or len(set(pairs[nodes:])) < len(sources)):
        return None
    return FlatGraph(labels[:nodes], labels[nodes:], sources, targets, named[1])


# The lines of small graphs repeat throughout a file. The sizes of these caches trade memory for hits.
@lru_cache(maxsize=2**15)
def _regular_element(line: str) -> tuple[int, int, int, Attributes]:
    """Parse a line into two numbers, a code for their unordered pair, and the attributes.

    The numbers are an edge's two ends, or `_NODE` and a node's id. The first is `_IRREGULAR` for any other
    line.
    """
    if not (match := _REGULAR_ELEMENT.fullmatch(line)):
        return _IRREGULAR, 0, 0, {}
    first, second = int(match[1] or _NODE), int(match[2])
    return first, second, max(first, second) << _ID_BITS | min(first, second), _shared_label(match[3])


@lru_cache(maxsize=4096)
def _shared_label(word: str | None) -> Attributes:
    """Return a label's attributes. The cache makes equal ones the same object, as `FlatGraph` asks."""
    return _label([word] if word else [])


def _any_graph(record: str, first_line: int) -> NodeLink | None:
    """Read any record. Return None if it holds only comments, as the text above the first title may."""
    builder: GraphBuilder | None = None
    lists_degrees = False
    for number, line in content_lines(record, first_line):
        kind, *words = line.split()
        kind = kind.lower()
        if kind == "t":
            # Subgraph matching tools write "t nodes edges", and each node's degree after its label.
            lists_degrees = len(words) == 2 and all(word.isdecimal() for word in words)
            builder = GraphBuilder(name=None if lists_degrees else " ".join(words).lstrip("# "))
        elif kind == "v" and words:
            builder = builder or GraphBuilder()
            builder.add_node(typed_id(words[0]), _label(words[1:2] if lists_degrees else words[1:]), number)
        elif kind == "e" and len(words) >= 2:
            builder = builder or GraphBuilder()
            builder.add_edge(typed_id(words[0]), typed_id(words[1]), _label(words[2:]), number)
        else:
            raise Malformed(
                f"expected 't # name', 'v id label' or 'e id id label', found {line[:40]!r}", number
            )
    if builder is None:
        return None
    builder.merge_mirrored_edges()
    return builder.build()


def _label(words: list[str]) -> Attributes:
    return {"label": typed_value(" ".join(words))} if words else {}
