"""Limits how much larger graphs may be than the bytes that describe them.

A count of nodes, a default attribute, a group in DOT, a gap in a workbook and compression all let a few bytes
stand for a huge graph. A reader charges each to its file's `ExpansionBudget` before it takes the memory. The
file's own length pays for some. The rest comes from a reserve, which all files within `request_budget` share.
Elsewhere each file has a reserve of its own.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from solvers.graphs.formats.builder import MAX_EDGES, Attributes, NodeLink, TooLarge, check_size

FILE_RESERVE_BYTES = 100_000_000
REQUEST_RESERVE_BYTES = 2 * FILE_RESERVE_BYTES  # as much as the two files of a pair would have apart

_BYTES_PER_ELEMENT = 400  # a node or an edge, in node-link JSON and parsed
_BYTES_PER_ATTRIBUTE = 50  # roughly a dictionary's entry, apart from the name and the value
# What a file's length pays for, so that all that it spells out itself fits.
_BYTES_PER_CHARACTER = 100
_MAX_SHORT_NAME_LENGTH = 200  # such ids add no more to an edge than `_BYTES_PER_ELEMENT`


class OverBudget(TooLarge):
    """Signals that a budget is used up. This ends the reading of a file, even where records are skipped."""


@dataclass(slots=True)
class _Reserve:
    """Holds what the files of one request, or one file alone, may still grow by."""

    bytes_left: float
    max_elements: float = math.inf  # in all files together, whether they are implied or spelt out
    elements: int = 0


_request_reserve: ContextVar[_Reserve | None] = ContextVar("request_reserve", default=None)


@contextmanager
def request_budget(
    reserve_bytes: int = REQUEST_RESERVE_BYTES, max_elements: float = math.inf
) -> Iterator[None]:
    """Count all files that this thread reads within the block against one reserve.

    `max_elements` limits their nodes and edges together, for a caller that holds all the graphs at once.
    """
    token = _request_reserve.set(_Reserve(reserve_bytes, max_elements))
    try:
        yield
    finally:
        _request_reserve.reset(token)


class ExpansionBudget:
    """Counts what one file expands to, and raises `OverBudget` once that is too much."""

    def __init__(self, length: int, elements_per_character: float = 1) -> None:
        """Make the budget of a file of this length, whose format can list elements so densely."""
        shared = _request_reserve.get()
        self._is_shared = shared is not None
        self._reserve = shared or _Reserve(FILE_RESERVE_BYTES)
        self._own_elements = min(int(length * elements_per_character), 2 * MAX_EDGES)
        self._own_bytes = _BYTES_PER_CHARACTER * length

    def charge_declared(self, nodes: int, place: object = None) -> None:
        """Count the nodes that a file declares by their number, and need not list."""
        self.charge_elements(nodes, f"{nodes:,} nodes are declared", place)
        check_size(nodes, place=place)

    def charge_elements(self, count: int, cause: str, place: object = None) -> None:
        """Count so many nodes or edges. `cause` begins the error's message."""
        own = min(count, self._own_elements)
        self._own_elements -= own
        self._draw(_BYTES_PER_ELEMENT * (count - own), cause, place)

    def charge_attributes(self, attributes: Attributes, copies: int = 1) -> None:
        """Count the memory of so many copies of the attributes."""
        size = 0
        for name, value in attributes.items():
            size += _BYTES_PER_ATTRIBUTE + len(name) + (len(value) if isinstance(value, str) else 0)
        self.charge_bytes(copies * size, "attributes that are written once go to many nodes or edges")

    def charge_bytes(self, size: int, cause: str) -> None:
        """Count so many bytes of memory. `cause` begins the error's message."""
        own = min(size, self._own_bytes)
        self._own_bytes -= own
        self._draw(size - own, cause)

    def charge_graph(self, graph: NodeLink) -> None:
        """Count a graph that was read for a request: its elements, and the long names that they repeat.

        A repeated name takes no memory until the graph is written as JSON, which only the service does.
        """
        if not self._is_shared:
            return
        reserve = self._reserve
        nodes, edges = _objects(graph.get("nodes")), _objects(graph.get("edges"))
        reserve.elements += len(nodes) + len(edges)
        if reserve.elements > reserve.max_elements:
            raise OverBudget(
                f"the request's files hold over {reserve.max_elements:,} nodes and edges together:"
                " send fewer at once, or keep them in a collection"
            )
        if any(_is_long(node.get("id")) for node in nodes):
            ends = (edge.get(end) for edge in edges for end in ("source", "target"))
            self.charge_bytes(sum(map(len, filter(_is_long, ends))), "long ids are repeated in many edges")
        if any(map(_is_long, set().union(*nodes, *edges))):
            size = sum(len(name) for element in (*nodes, *edges) for name in element)
            self.charge_bytes(size, "long names of attributes are repeated in many nodes or edges")

    def _draw(self, size: int, cause: str, place: object = None) -> None:
        self._reserve.bytes_left -= size
        if self._reserve.bytes_left >= 0:
            return
        what, limit = "a file", FILE_RESERVE_BYTES
        if self._is_shared:
            what, limit = "all the files of a request together", REQUEST_RESERVE_BYTES
        raise OverBudget(
            f"{cause}, and {what} may expand by at most {limit // 10**6} MB,"
            f" or {limit // _BYTES_PER_ELEMENT:,} nodes and edges",
            place,
        )


def _objects(elements: Any) -> list[Any]:
    """Return the nodes or edges that are objects. Those of a JSON file are not yet checked."""
    return [each for each in elements if isinstance(each, dict)] if isinstance(elements, list) else []


def _is_long(name: Any) -> bool:
    return isinstance(name, str) and len(name) > _MAX_SHORT_NAME_LENGTH
