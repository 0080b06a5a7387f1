"""A fixed number of graphs. Nodes or edges with the same attributes are of one *sort*."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.graphs.graph import Graph, Kind, id_key
from solvers.graphs.notes import KEY, NO_NOTES
from solvers.graphs.packed.listing import Listing


class Arrays(NamedTuple):
    node_start: NDArray[np.int64]  # by graph, and one more
    edge_start: NDArray[np.int64]
    style: NDArray[np.int32]  # by graph
    node_sort: NDArray[np.int32]
    edge_sort: NDArray[np.int32]
    ends: NDArray[np.int32]  # two for each edge, counted within its graph


class Listings(NamedTuple):
    node_attribute_sets: Listing  # their attributes
    edge_attribute_sets: Listing
    # What many graphs share: `directed`, `multigraph`, `notes`, and the names in `node` and `edge`.
    styles: Listing
    names: Listing  # by graph, as is the next
    details: Listing  # None, or any of `ids`, `keys` and `graph`; ids that count from 0 are left out


def new_listings() -> Listings:
    return Listings(*(Listing() for _ in Listings._fields))


@dataclass(frozen=True, eq=False)
class Pack:
    """Later packs of a collection share its listings, so `lengths` says how much of each is this one's."""

    arrays: Arrays
    listings: Listings
    lengths: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.arrays.style)

    @property
    def nbytes(self) -> int:
        """Of the arrays."""
        return sum(array.nbytes for array in self.arrays)

    @property
    def directed(self) -> bool:
        """The graphs agree on it."""
        return bool(len(self) and self.listings.styles[0]["directed"])

    @cached_property
    def names(self) -> list[str | None]:
        """Shared by all who ask."""
        return self.listings.names.values(0, len(self))

    def names_as_json(self) -> bytes:
        """Takes no more than a copy, where the pack is from a file."""
        return b"[%b]" % self.listings.names.encoded(0, len(self))[0][:-1].tobytes()

    @cached_property
    def sizes(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Each graph's number of nodes, and of edges."""
        nodes, edges = (np.diff(start).astype(np.int32) for start in self.arrays[:2])
        return nodes, edges

    @cached_property
    def largest(self) -> tuple[int, int]:
        """The graph with the most nodes, and that with the most edges."""
        return int(self.sizes[0].argmax()), int(self.sizes[1].argmax())

    @cached_property
    def styles(self) -> list[tuple[dict[str, Any], int, int]]:
        """Each with its first graph, and its number of graphs."""
        numbers, firsts, counts = np.unique(self.arrays.style, return_index=True, return_counts=True)
        styles = self.listings.styles.values(0, self.lengths[2])
        return [(styles[n], int(first), int(c)) for n, first, c in zip(numbers, firsts, counts, strict=True)]

    def sorts(self, kind: Kind) -> tuple[Listing, int]:
        at = int(kind == "edge")
        return self.listings[at], self.lengths[at]

    def graph(self, index: int, field: str) -> Graph:
        arrays, listings = self.arrays, self.listings
        style, details = listings.styles[arrays.style.item(index)], listings.details[index] or {}
        nodes, edges = (slice(*start[index : index + 2].tolist()) for start in arrays[:2])
        graph = Graph(field, style["directed"], style["multigraph"], notes=style["notes"] or NO_NOTES)
        graph.node_attributes = _looked_up(arrays.node_sort[nodes], listings.node_attribute_sets)
        graph.edge_attributes = _looked_up(arrays.edge_sort[edges], listings.edge_attribute_sets)
        ends = arrays.ends[2 * edges.start : 2 * edges.stop].tolist()
        graph.ends = list(zip(ends[::2], ends[1::2], strict=True))
        graph.ids = list(details.get("ids") or range(len(graph.node_attributes)))
        graph.keys = list(details.get("keys", ()))
        graph.index = {id_key(id, field) if type(id) is list else id: at for at, id in enumerate(graph.ids)}
        return graph

    def node_link(self, index: int) -> dict[str, Any]:
        """The graph as it was read."""
        graph, name = self.graph(index, ""), self.listings.names[index]
        about = {} if name is None else {"name": name}
        about |= (self.listings.details[index] or {}).get("graph", {}) | (
            {KEY: graph.notes} if graph.notes else {}
        )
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


def _looked_up(sorts: NDArray[np.int32], listing: Listing) -> list[Any]:
    listed = sorts.tolist()
    found = {sort: listing[sort] for sort in set(listed)}
    return [found[sort] for sort in listed]


def _element(fields: dict[str, Any], attributes: Any) -> dict[str, Any]:
    """A NetworkX attribute that is named like a field gets trailing underscores."""
    for name, value in attributes.items():
        while name in fields:
            name += "_"
        fields[name] = value
    return fields
