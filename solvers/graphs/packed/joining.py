"""Appends packs to a collection. Earlier packs of it stay as they were."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from solvers.errors import InputError
from solvers.graphs.packed.listing import Listing
from solvers.graphs.packed.pack import Arrays, Listings, Pack, empty_pack


def check_joinable(directed: bool, part: Pack, field: str = "graphs") -> None:
    """Raise `InputError` if the part's direction differs from `directed`, that of the collection."""
    if len(part) and part.directed != directed:
        own, theirs = ("directed", "undirected") if part.directed else ("undirected", "directed")
        reason = f"{field}[0] is {own} and the collection's graphs are {theirs}; they must agree"
        raise InputError(f"{field}[0].directed", reason)


def arrays_to_append(listings: Listings, nodes: int, edges: int, part: Pack) -> Arrays:
    """Return the part's arrays, renumbered to follow those of a collection with so many nodes and edges.

    The part's new attribute sets and styles are added to `listings`, which are the collection's.
    """
    own, lengths, arrays = part.listings, part.lengths, part.arrays
    node_numbers = _renumbering(
        listings.node_attribute_sets, own.node_attribute_sets, lengths.node_attribute_sets
    )
    edge_numbers = _renumbering(
        listings.edge_attribute_sets, own.edge_attribute_sets, lengths.edge_attribute_sets
    )
    style_numbers = _renumbering(listings.styles, own.styles, lengths.styles)
    return Arrays(
        node_start=arrays.node_start[1:] + nodes,
        edge_start=arrays.edge_start[1:] + edges,
        style=style_numbers[arrays.style],
        node_attribute_set=node_numbers[arrays.node_attribute_set],
        edge_attribute_set=edge_numbers[arrays.edge_attribute_set],
        ends=arrays.ends,
    )


def _renumbering(whole: Listing, part: Listing, count: int) -> NDArray[np.int32]:
    """Return the number in `whole` of each of the first `count` values of `part`, adding the new ones."""
    return np.array(whole.numbers_of(part.values(0, count)), np.int32)


class GrowingPack:
    """Holds a pack in this process's memory, and appends to it.

    Its arrays have spare capacity, so an append takes amortised time in proportion to what it adds.
    """

    def __init__(self, pack: Pack | None = None) -> None:
        """Start from `pack`, or from no graphs.

        Nothing else may append to `pack`, whose listings will grow.
        """
        self.pack = empty_pack() if pack is None else pack
        self._buffers: list[NDArray[Any]] = list(self.pack.arrays)

    def append(self, part: Pack) -> None:
        """Replace `self.pack` by a pack that also has the part's graphs."""
        held, listings = self.pack.arrays, self.pack.listings
        if len(self.pack):
            check_joinable(self.pack.directed, part)
        more: Any = arrays_to_append(
            listings, len(held.node_attribute_set), len(held.edge_attribute_set), part
        )
        listings.names.extend(part.names)
        listings.details.extend(part.listings.details.values(0, len(part)))
        arrays: list[Any] = []
        for at, old in enumerate(cast(Sequence[NDArray[Any]], held)):
            new = more[at]
            length = len(old) + len(new)
            if length > len(self._buffers[at]):
                # Growing by half keeps the copying linear in the total that is appended.
                self._buffers[at] = np.empty(length + len(old) // 2, old.dtype)
                self._buffers[at][: len(old)] = old
            self._buffers[at][len(old) : length] = new
            arrays.append(self._buffers[at][:length])
        self.pack = Pack(Arrays(*arrays), listings, listings.lengths())
