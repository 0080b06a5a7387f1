"""Defines a pack, which holds a fixed number of graphs in flat arrays.

An *attribute set* is a distinct dictionary of attributes. It is kept once, and each node or edge that has it
holds its number. A *style* is likewise kept once for all graphs that share it: their direction, whether they
are multigraphs, their notes, and the names of the attributes that their nodes and their edges have.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.graphs.graph import Graph, Kind, id_key
from solvers.graphs.notes import KEY, NO_NOTES
from solvers.graphs.packed.listing import Listing


class Arrays(NamedTuple):
    """Holds the structure of all graphs. Graph `g` has the nodes `node_start[g] : node_start[g + 1]`."""

    node_start: NDArray[np.int64]  # one for each graph, and then the total
    edge_start: NDArray[np.int64]
    style: NDArray[np.int32]  # for each graph, the number of its style
    node_attribute_set: NDArray[np.int32]  # for each node, the number of its attribute set
    edge_attribute_set: NDArray[np.int32]
    ends: NDArray[np.int32]  # two nodes for each edge, counted within its graph


class ListingLengths(NamedTuple):
    """Holds the length of each of `Listings` at one moment."""

    node_attribute_sets: int
    edge_attribute_sets: int
    styles: int
    names: int
    details: int


class Listings(NamedTuple):
    """Holds what the arrays' numbers refer to, and all else about the graphs that is not a number."""

    node_attribute_sets: Listing
    edge_attribute_sets: Listing
    styles: Listing  # each has the keys `directed`, `multigraph`, `notes`, `node` and `edge`
    names: Listing  # one for each graph
    # For each graph, None or a dictionary with any of `ids`, `keys` and `graph` (its own attributes).
    # Ids that count from 0 are left out.
    details: Listing

    def lengths(self) -> ListingLengths:
        return ListingLengths(*map(len, self))


def new_listings() -> Listings:
    return Listings(*(Listing() for _ in Listings._fields))


@dataclass(frozen=True, eq=False)
class Pack:
    """Holds a fixed number of graphs.

    Later packs of a collection share its listings, so `lengths` says how much of each belongs to this one.
    """

    arrays: Arrays
    listings: Listings
    lengths: ListingLengths

    def __len__(self) -> int:
        return len(self.arrays.style)

    @property
    def nbytes(self) -> int:
        """Return the size of the arrays, without the listings."""
        return sum(array.nbytes for array in self.arrays)

    @property
    def directed(self) -> bool:
        """Return whether the graphs are directed. They all agree on it."""
        return bool(len(self) and self.listings.styles[0]["directed"])

    @cached_property
    def names(self) -> list[str | None]:
        """Return each graph's name. All callers share the list, and must not change it."""
        return self.listings.names.values(0, len(self))

    def names_as_json(self) -> bytes:
        """Return the names as a JSON array. For a pack from a file, this only copies bytes."""
        text, _ = self.listings.names.encoded(0, len(self))
        return b"[%b]" % text[:-1].tobytes()  # without the last comma

    @cached_property
    def sizes(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Return each graph's number of nodes, and each graph's number of edges."""
        nodes, edges = np.diff(self.arrays.node_start), np.diff(self.arrays.edge_start)
        return nodes.astype(np.int32), edges.astype(np.int32)

    @cached_property
    def largest(self) -> tuple[int, int]:
        """Return the index of the graph with the most nodes, and that of the graph with the most edges."""
        nodes, edges = self.sizes
        return int(nodes.argmax()), int(edges.argmax())

    @cached_property
    def styles(self) -> list[tuple[dict[str, Any], int, int]]:
        """Return each style in use, with the index of its first graph and its number of graphs."""
        numbers, firsts, counts = np.unique(self.arrays.style, return_index=True, return_counts=True)
        styles = self.listings.styles.values(0, self.lengths.styles)
        return [(styles[n], int(first), int(c)) for n, first, c in zip(numbers, firsts, counts, strict=True)]

    def attribute_sets(self, kind: Kind) -> tuple[Listing, int]:
        """Return the listing of the nodes' or edges' attribute sets, and how many of them this pack has."""
        if kind == "edge":
            return self.listings.edge_attribute_sets, self.lengths.edge_attribute_sets
        return self.listings.node_attribute_sets, self.lengths.node_attribute_sets

    def graph(self, index: int, field: str) -> Graph:
        """Unpack the graph at `index`. Messages will call it `field`."""
        arrays, listings = self.arrays, self.listings
        style, details = listings.styles[arrays.style.item(index)], listings.details[index] or {}
        nodes = slice(arrays.node_start.item(index), arrays.node_start.item(index + 1))
        edges = slice(arrays.edge_start.item(index), arrays.edge_start.item(index + 1))
        graph = Graph(field, style["directed"], style["multigraph"], notes=style["notes"] or NO_NOTES)
        graph.node_attributes = _looked_up(arrays.node_attribute_set[nodes], listings.node_attribute_sets)
        graph.edge_attributes = _looked_up(arrays.edge_attribute_set[edges], listings.edge_attribute_sets)
        ends = arrays.ends[2 * edges.start : 2 * edges.stop].tolist()
        graph.ends = list(zip(ends[::2], ends[1::2], strict=True))
        graph.ids = list(details.get("ids") or range(len(graph.node_attributes)))
        graph.keys = list(details.get("keys", ()))
        graph.index = {id_key(id, field) if type(id) is list else id: at for at, id in enumerate(graph.ids)}
        return graph

    def node_link(self, index: int) -> dict[str, Any]:
        """Return the graph at `index` as node-link JSON, as it was read."""
        graph, name = self.graph(index, ""), self.listings.names[index]
        about: dict[str, Any] = {} if name is None else {"name": name}
        details = self.listings.details[index] or {}
        about |= details.get("graph", {})
        if graph.notes:
            about[KEY] = graph.notes
        nodes = zip(graph.ids, graph.node_attributes, strict=True)
        edges = zip(map(graph.edge_id, range(len(graph.ends))), graph.edge_attributes, strict=True)
        return {
            "directed": graph.directed,
            "multigraph": graph.multigraph,
            "graph": about,
            "nodes": [_element({"id": id}, attributes) for id, attributes in nodes],
            "edges": [
                _element(dict(zip(("source", "target", "key"), id, strict=False)), attributes)
                for id, attributes in edges
            ],
        }


def empty_pack() -> Pack:
    """Return a pack of no graphs, with listings of its own."""
    arrays = Arrays(
        node_start=np.zeros(1, np.int64),
        edge_start=np.zeros(1, np.int64),
        style=np.zeros(0, np.int32),
        node_attribute_set=np.zeros(0, np.int32),
        edge_attribute_set=np.zeros(0, np.int32),
        ends=np.zeros(0, np.int32),
    )
    listings = new_listings()
    return Pack(arrays, listings, listings.lengths())


def _looked_up(numbers: NDArray[np.int32], listing: Listing) -> list[Any]:
    """Return the listing's value for each number, and decode each distinct one only once."""
    listed = numbers.tolist()
    found = {number: listing[number] for number in set(listed)}
    return [found[number] for number in listed]


def _element(fields: dict[str, Any], attributes: Any) -> dict[str, Any]:
    """Add the attributes to a node's or edge's fields. One that is named like a field gets underscores."""
    for name, value in attributes.items():
        while name in fields:
            name += "_"
        fields[name] = value
    return fields
