"""Recognises the names that a header gives to the two ends of an edge."""

import re
from collections.abc import Collection
from typing import NamedTuple

from solvers.graphs.formats.common.missing import ALL_MISSING_MARKS
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.layout import ROW_NUMBER, recurs
from solvers.graphs.formats.readers.tables.rows import Row

# Each entry is the word for the source and the word for the target.
_PLAIN = (
    "source target",
    "source destination",
    "source dest",
    "from to",
    "src dst",
    "src dest",
    "src tgt",
    "src trg",
)
# These imply that the edges have a direction.
_DIRECTED = (
    "subject object",
    "head tail",
    "parent child",
    "caller callee",
    "sender receiver",
    "sender recipient",
    "predecessor successor",
    "citing cited",
)
_OTHERS = ("origin destination", "origin dest", "start end", "u v")
_NUMBERED = ("1 2", "a b")
_PAIRS = [tuple(pair.split()) for pair in (*_PLAIN, *_DIRECTED, *_OTHERS, *_NUMBERED)]
# A column with one of these words names each row's parent in a tree.
_PARENT_WORDS = {"parent", "manager", "mgr", "boss", "supervisor", "reports", "reportsto"}
# A column with one of these words says something about an end, or about the edge, and is no end itself.
MEASURE_WORDS = {
    *("time", "timestamp", "date", "year", "lat", "latitude", "lon", "lng", "longitude", "x", "y", "z"),
    *("weight", "score", "degree", "count"),
}
# Ends with one of these words give way to others, such as `src_ip` after `src_port`.
_KIND_WORDS = {"type", "kind", "class", "group", "category", "label", "labels", "port"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\x00-\x7f]+")
_FILLER = re.compile(r"node|vertex|id$")
_ID_SPACE = re.compile(r"(?<=_ID)\(.*\)")  # as in Neo4j's `:START_ID(Person)`
_TIME = re.compile(r"\d\d?:\d\d(:[\d.]+)?|\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*")
_FRACTION = re.compile(r"[-+]?\d*[.,]0*+[1-9]\d*")
EDGE_ID = re.compile(r"#?((edge|link|arc|relationship|interaction|e|_)[ _.]?)?id", re.IGNORECASE)
_ROW_ID = re.compile(rf"|{EDGE_ID.pattern}|{ROW_NUMBER.pattern}", re.IGNORECASE)
# These bound the time on a huge row: the names are compared in pairs.
_MAX_COLUMNS_EXAMINED = 200
_MAX_PARENT_COLUMNS = 3
_MAX_NAME_LENGTH = 100


class EndColumns(NamedTuple):
    """Holds two columns whose names suggest that they are the sources and the targets."""

    columns: tuple[int, int]
    words: str  # in which the two names differ, such as "from to"
    lists_nodes: bool = False  # whether each row is a node with its parent, as under `id,parent`

    @property
    def has_direction(self) -> bool:
        return self.words in _DIRECTED

    @property
    def is_numbered(self) -> bool:
        return self.words in _NUMBERED


def words_of(cell: str) -> tuple[str, ...]:
    """Return the words of a name in lower case, without "node", "vertex" and "id".

    `FromNodeId` gives ("from",), and `to_station` gives ("to", "station").
    """
    words = _WORD.findall(_ID_SPACE.sub("", cell[:_MAX_NAME_LENGTH]))
    return tuple(filter(None, (_FILLER.sub("", word.lower()) for word in words)))


def is_row_id(name: str) -> bool:
    """Return whether a column with this name only tells the rows apart, as `id` and `index` do."""
    return bool(_ROW_ID.fullmatch(name))


def names_parent(name: str) -> bool:
    """Return whether a column with this name holds each row's parent."""
    return not _PARENT_WORDS.isdisjoint(words_of(name))


def are_fractions(cells: Collection[str]) -> bool:
    """Return whether the cells are numbers, and not all whole, which makes them values and not nodes."""
    numbers = [cell for cell in cells if cell and cell not in ALL_MISSING_MARKS]
    return all(map(NUMERIC.fullmatch, numbers)) and any(map(_FRACTION.fullmatch, numbers))


def named_ends(row: Row, below: list[Row]) -> list[EndColumns]:
    """Return the pairs of columns whose names differ only as those of two ends do, the likeliest first."""
    if any(map(NUMERIC.fullmatch, row)):
        return []
    names = [words_of(cell) for cell in row[:_MAX_COLUMNS_EXAMINED]]
    found = []
    for first, second in _PAIRS:
        for column, name in enumerate(names):
            partner = tuple(second if word == first else word for word in name)
            if partner != name and partner in names:
                found.append(EndColumns((column, names.index(partner)), f"{first} {second}"))
    if not any(ends.words == "parent child" for ends in found):
        found += _tree_columns(row[:_MAX_COLUMNS_EXAMINED], below)
    # A triple's head is its subject, and an arc's is where it points: either way the source is named first.
    found = [
        ends._replace(columns=(min(ends.columns), max(ends.columns))) if ends.words == "head tail" else ends
        for ends in found
    ]

    def rank(ends: EndColumns) -> tuple[bool, ...]:
        """Put plain pairs first, and among them those whose names are a single word."""
        name, is_plain = names[ends.columns[0]], ends.words in _PLAIN
        return not _KIND_WORDS.isdisjoint(name), not is_plain, len(name) > 1 and is_plain

    found.sort(key=rank)
    return [ends for ends in found if row[:2] == ["source", "target"] or _fits(ends, row, below)]


def _tree_columns(row: Row, below: list[Row]) -> list[EndColumns]:
    """Return each column of parents, with the column of distinct ids that holds the most of them."""
    found = []
    for parent in [at for at, cell in enumerate(row) if names_parent(cell)][:_MAX_PARENT_COLUMNS]:
        parents = {cell.removesuffix(".0") for cell in _cells(below, parent)} - ALL_MISSING_MARKS
        scores = {}
        for column, name in enumerate(row):
            cells = _cells(below, column)
            is_id = bool(name) and not words_of(name)  # such as `id` or `node`
            if column != parent and (len(set(cells)) == len(cells) or is_id):
                scores[column] = len(parents.intersection(cells)), is_id, not is_row_id(name)
        if scores:
            child = max(scores, key=scores.__getitem__)
            held, is_id, _ = scores[child]
            # A sample's parents may be listed further down, and a root need not be listed at all.
            if 0 < len(parents) <= 2 * held or (is_id and words_of(row[parent]) == ("parent",)):
                found.append(EndColumns((parent, child), "parent child", lists_nodes=True))
    return found


def _cells(rows: list[Row], column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row) and row[column]]


def _fits(ends: EndColumns, row: Row, below: list[Row]) -> bool:
    """Return whether the rows below allow these columns to be the ends, and `row` to be their header."""
    sources, targets = (_cells(below, column) for column in ends.columns)
    cells, name = sources + targets, words_of(row[ends.columns[0]])
    if ends.is_numbered:
        # Names such as protein1 and protein2 count only if no node is named alike.
        stem = row[ends.columns[0]].lower()[:-1]
        if len(stem) < 2 or not cells or any(cell.lower().startswith(stem) for cell in cells):
            return False
        # Further right they may be any two properties, unless they are words that meet in both columns.
        are_linked = not set(sources).isdisjoint(targets) and not all(map(NUMERIC.fullmatch, cells))
        are_first_linked = not set(_cells(below, 0)).isdisjoint(_cells(below, 1))
        if ends.columns[0] > 1 and len(name) > 1 and (are_first_linked or not are_linked):
            return False
    is_plain = ends.words in _PLAIN and len(name) == 1
    if (ends.is_numbered or (len(row) > 2 and not is_plain)) and are_fractions(cells):
        return False
    are_times = bool(cells) and all(map(_TIME.fullmatch, cells))
    if len(row) > 3 and (are_times or not MEASURE_WORDS.isdisjoint(name)):
        return False
    return not recurs(row, ends.columns, below)
