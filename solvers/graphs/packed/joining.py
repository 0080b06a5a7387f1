"""Appends packs to a collection. Earlier packs of it stay as they were."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from solvers.errors import InputError
from solvers.graphs.packed.pack import Arrays, Listings, Pack
from solvers.graphs.packed.packing import Packer


def check_joinable(directed: bool, part: Pack, field: str = "graphs") -> None:
    """`directed` is of a collection that is not empty."""
    if len(part) and part.directed != directed:
        own, theirs = ("directed", "undirected") if part.directed else ("undirected", "directed")
        reason = f"{field}[0] is {own} and the collection's graphs are {theirs}; they must agree"
        raise InputError(f"{field}[0].directed", reason)


def arrays_to_append(listings: Listings, nodes: int, edges: int, part: Pack) -> Arrays:
    """What follows the arrays of a collection with so many nodes and edges. Its listings take new sorts."""
    node_attribute_sets, edge_attribute_sets, styles = (
        np.array(listings[at].numbers_of(part.listings[at].values(0, part.lengths[at])), np.int32)
        for at in range(3)
    )
    node_start, edge_start, style, node_sort, edge_sort, ends = part.arrays
    starts = node_start[1:] + nodes, edge_start[1:] + edges
    return Arrays(
        *starts, styles[style], node_attribute_sets[node_sort], edge_attribute_sets[edge_sort], ends
    )


class GrowingPack:
    """In this process's memory, with room to spare, so that an append takes the time of what it adds."""

    def __init__(self, pack: Pack | None = None) -> None:
        """Nothing else may append to `pack`."""
        self.pack = Packer().pack() if pack is None else pack
        self._buffers: list[NDArray[Any]] = list(self.pack.arrays)

    def append(self, part: Pack) -> None:
        held, listings = self.pack.arrays, self.pack.listings
        if len(self.pack):
            check_joinable(self.pack.directed, part)
        more: Any = arrays_to_append(listings, len(held.node_sort), len(held.edge_sort), part)
        listings.names.extend(part.names)
        listings.details.extend(part.listings.details.values(0, len(part)))
        arrays: list[Any] = []
        for at, old in enumerate(cast(Sequence[NDArray[Any]], held)):
            new = more[at]
            length = len(old) + len(new)
            if length > len(self._buffers[at]):
                self._buffers[at] = np.empty(length + len(old) // 2, old.dtype)
                self._buffers[at][: len(old)] = old
            self._buffers[at][len(old) : length] = new
            arrays.append(self._buffers[at][:length])
        self.pack = Pack(Arrays(*arrays), listings, tuple(map(len, listings)))
