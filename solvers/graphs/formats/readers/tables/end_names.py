"""Recognises the names that a header gives to the two ends of an edge."""

import re
from typing import NamedTuple

from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.layout import recurs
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
_DIRECTED = ("subject object", "head tail", "parent child", "caller callee", "sender receiver")
_OTHERS = ("origin destination", "start end", "u v")
_NUMBERED = ("1 2", "a b")
_PAIRS = [tuple(pair.split()) for pair in (*_PLAIN, *_DIRECTED, *_OTHERS, *_NUMBERED)]
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\x00-\x7f]+")
_FILLER = re.compile(r"node|vertex|id$")
_TIME = re.compile(r"\d\d?:\d\d(:[\d.]+)?|\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*")
# These bound the time on a huge row: the names are compared in pairs.
_MAX_COLUMNS_EXAMINED = 200
_MAX_NAME_LENGTH = 100


class EndColumns(NamedTuple):
    """Holds two columns whose names suggest that they are the sources and the targets."""

    columns: tuple[int, int]
    words: str  # in which the two names differ, such as "from to"

    @property
    def has_direction(self) -> bool:
        return self.words in _DIRECTED


def words_of(cell: str) -> tuple[str, ...]:
    """Return the words of a name in lower case, without "node", "vertex" and "id".

    `FromNodeId` gives ("from",), and `to_station` gives ("to", "station").
    """
    return tuple(
        filter(None, (_FILLER.sub("", word.lower()) for word in _WORD.findall(cell[:_MAX_NAME_LENGTH])))
    )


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
    if ("parent",) in names and row[0].lower() == "id":
        found.append(EndColumns((names.index(("parent",)), 0), "parent child"))
    # A triple's head is its subject, and an arc's is where it points: either way the source is named first.
    found = [
        ends._replace(columns=(min(ends.columns), max(ends.columns))) if ends.words == "head tail" else ends
        for ends in found
    ]
    # Plain pairs come first, and among them those whose names are a single word.
    found.sort(
        key=lambda ends: (ends.words not in _PLAIN, len(names[ends.columns[0]]) > 1 and ends.words in _PLAIN)
    )
    return [ends for ends in found if row[:2] == ["source", "target"] or _fits(ends, row, below)]


def _fits(ends: EndColumns, row: Row, below: list[Row]) -> bool:
    """Return whether the rows below allow these columns to be the ends, and `row` to be their header."""
    cells = [other[column] for other in below for column in ends.columns if column < len(other)]
    if ends.words in _NUMBERED:
        # Names such as protein1 and protein2 count only in the first columns, and if no node is named alike.
        stem = row[ends.columns[0]].lower()[:-1]
        if (
            len(stem) < 2
            or ends.columns[0] > 1
            or not cells
            or any(cell.lower().startswith(stem) for cell in cells)
        ):
            return False
    are_times = len(row) > 3 and bool(cells) and all(map(_TIME.fullmatch, filter(None, cells)))
    return not are_times and not recurs(row, ends.columns, below)
