"""Turns the graphs of a request into a pack."""

from array import array
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from solvers.errors import InputError
from solvers.graphs.graph import Graph, check_same_direction
from solvers.graphs.limits import Limits
from solvers.graphs.node_link import as_document, parse_graph
from solvers.graphs.notes import KEY
from solvers.graphs.packed.pack import Arrays, Pack, new_listings
from solvers.runtime.garbage import without_collecting

_CODES = "qqiiii"  # of `Arrays`


class Packer:
    def __init__(self) -> None:
        self._arrays = [array(code, [0] * (code == "q")) for code in _CODES]
        self._listings = new_listings()
        self._first: Graph | None = None

    def add(self, graph: Graph, about: Mapping[str, Any]) -> None:
        """`about` holds the attributes of the graph as a whole."""
        self._first = self._first or graph
        check_same_direction(self._first, graph)
        node_start, edge_start, style, node_sort, edge_sort, ends = self._arrays
        listings = self._listings
        try:
            node_sort.extend(listings.node_sorts.numbers_of(graph.node_attributes))
            edge_sort.extend(listings.edge_sorts.numbers_of(graph.edge_attributes))
        except RecursionError:
            raise InputError(graph.name, "an attribute is nested too deeply") from None
        ends.extend(chain.from_iterable(graph.ends))
        node_start.append(len(node_sort))
        edge_start.append(len(edge_sort))
        style.extend(listings.styles.numbers_of([_style(graph)]))
        name = name_in(about)
        listings.names.extend([name])
        listings.details.extend([_details(graph, about, name)])

    def pack(self) -> Pack:
        arrays: Any = (np.array(numbers) for numbers in self._arrays)
        return Pack(Arrays(*arrays), self._listings, tuple(map(len, self._listings)))


@without_collecting
def pack_graphs(
    values: Iterable[Any],
    field: str = "graphs",
    limits: Limits | None = None,
    inspect: Callable[[Any, Graph], None] | None = None,
) -> Pack:
    """Or an `InputError` that names a graph's index. `inspect` gets each value with its graph."""
    packer = Packer()
    for index, value in enumerate(values):
        document = as_document(value, f"{field}[{index}]")
        graph = parse_graph(document, f"{field}[{index}]", limits)
        if inspect:
            inspect(value, graph)
        packer.add(graph, attributes_of(document))
    return packer.pack()


def attributes_of(value: Any) -> Mapping[str, Any]:
    """Of a graph as a whole, in node-link JSON or NetworkX."""
    about = value.get("graph") if isinstance(value, dict) else getattr(value, "graph", None)
    return about if isinstance(about, dict) else {}


def name_in(about: Mapping[str, Any]) -> str | None:
    name = about.get("name")
    return str(name) if isinstance(name, str | int) and name != "" else None


def _style(graph: Graph) -> dict[str, Any]:
    def names(elements: list[Any]) -> str | None:
        return " ".join(sorted(map(repr, set().union(*elements)))) if elements else None

    return {
        "directed": graph.directed,
        "multigraph": graph.multigraph,
        "notes": graph.notes or None,
        "node": names(graph.node_attributes),
        "edge": names(graph.edge_attributes),
    }


def _details(graph: Graph, about: Mapping[str, Any], name: str | None) -> dict[str, Any] | None:
    details: dict[str, Any] = {}
    if not {int}.issuperset(map(type, graph.ids)) or graph.ids != list(range(len(graph.ids))):
        details["ids"] = graph.ids
    if graph.keys:
        details["keys"] = graph.keys
    if rest := {
        key: value for key, value in about.items() if key != KEY and (key != "name" or value is not name)
    }:
        details["graph"] = rest
    return details or None
