"""Turns the graphs of a request into a pack."""

import marshal
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np

from solvers.errors import InputError
from solvers.graphs.graph import Graph
from solvers.graphs.limits import Limits
from solvers.graphs.loading.directions import Directions, direction_example, has_open_direction, made_directed
from solvers.graphs.node_link import as_document, parse_graph
from solvers.graphs.notes import KEY, Notes
from solvers.graphs.packed.flat import FlatGraph
from solvers.graphs.packed.joining import GrowingPack
from solvers.graphs.packed.listing import Listing
from solvers.graphs.packed.pack import Arrays, Pack, new_listings
from solvers.graphs.values import Attributes
from solvers.runtime.garbage import without_collecting

_SCALARS = frozenset({str, int, float, bool, type(None)})
_MARSHAL_VERSION = 2  # the last whose bytes depend on nothing but the value
_MAX_CACHE_ENTRIES = 50_000  # bounds the caches' memory where nearly all attribute sets differ
_MAX_SETS_PER_CACHED_GRAPH = 20  # a larger combination of attribute sets is unlikely to come again


class Packer:
    """Collects graphs into a pack. A graph that is refused leaves the others as they were."""

    def __init__(self) -> None:
        self._directions = Directions()
        self._clear()

    def _clear(self) -> None:
        # The fields of `Arrays`, in order.
        self._arrays = [array("q", [0]), array("q", [0]), array("i"), array("i"), array("i"), array("i")]
        self._listings = new_listings()
        self._nodes, self._edges = (
            _AttributeSetNumbering(self._listings.node_attribute_sets),
            _AttributeSetNumbering(self._listings.edge_attribute_sets),
        )
        self._styles: dict[Any, int] = {}
        self._names: list[str | None] = []
        self._details: list[dict[str, Any] | None] = []

    def __len__(self) -> int:
        return len(self._names)

    def add(self, graph: Graph, about: Mapping[str, Any]) -> None:
        """Add a parsed graph. `about` holds the attributes of the graph as a whole."""
        were_directed = self._directions.directed
        self._directions.check(graph)
        if self._directions.directed:
            graph = made_directed(graph)
            if len(self) and not were_directed:
                earlier = self.pack()
                self._clear()
                self.add_directed(earlier)
        try:
            nodes, edges = self._nodes.of(graph.node_attributes), self._edges.of(graph.edge_attributes)
        except RecursionError:
            raise InputError(graph.name, "an attribute is nested too deeply") from None
        name, ends = name_in(about), list(chain.from_iterable(graph.ends))
        style = self._style(graph, graph.notes, nodes, edges)
        self._append(nodes, edges, ends, style, name, _details(graph, about, name))

    def add_directed(self, symmetric: Pack) -> None:
        """Add each of a pack's symmetric graphs as a directed one."""
        for index in range(len(symmetric)):
            self.add(made_directed(symmetric.graph(index, "")), attributes_of(symmetric.node_link(index)))

    def add_flat(self, flat: FlatGraph) -> None:
        """Add a graph that a reader gave in flat form."""
        graph = Graph(flat.name, False, False)
        self._directions.check(graph)
        nodes, edges = self._nodes.of_shared(flat.nodes), self._edges.of_shared(flat.edges)
        ends = [0] * (2 * len(edges))
        ends[::2], ends[1::2] = flat.sources, flat.targets
        style = self._style(graph, {"warnings": list(flat.warnings)} if flat.warnings else {}, nodes, edges)
        self._append(nodes, edges, ends, style, flat.name or None, {"ids": flat.ids} if flat.ids else None)

    def pack(self) -> Pack:
        """Return the pack of all graphs that were added. Call it once, and add no more afterwards."""
        self._listings.names.extend(self._names)
        self._listings.details.extend(self._details)
        arrays: Any = (np.frombuffer(numbers, f"i{numbers.itemsize}") for numbers in self._arrays)
        return Pack(Arrays(*arrays), self._listings, self._listings.lengths())

    def _style(self, graph: Graph, notes: Notes, nodes: list[int], edges: list[int]) -> int:
        """Return the number of the graph's style.

        `nodes` and `edges` are the numbers of its attribute sets.
        """
        names = self._nodes.names_in(nodes), self._edges.names_in(edges)
        key = graph.multigraph, repr(notes), names
        if key not in self._styles:
            style: dict[str, Any] = {
                "directed": graph.directed,
                "multigraph": graph.multigraph,
                "notes": notes or None,
            }
            for kind, held in zip(("node", "edge"), names, strict=True):
                style[kind] = None if held is None else " ".join(sorted(held))
            (self._styles[key],) = self._listings.styles.numbers_of([style])
        return self._styles[key]

    def _append(
        self,
        nodes: list[int],
        edges: list[int],
        ends: list[int],
        style: int,
        name: str | None,
        details: dict[str, Any] | None,
    ) -> None:
        node_start, edge_start, styles, node_attribute_set, edge_attribute_set, all_ends = self._arrays
        node_attribute_set.fromlist(nodes)
        edge_attribute_set.fromlist(edges)
        all_ends.fromlist(ends)
        node_start.append(len(node_attribute_set))
        edge_start.append(len(edge_attribute_set))
        styles.append(style)
        self._names.append(name)
        self._details.append(details)


class _AttributeSetNumbering:
    """Numbers attribute sets as `Listing.numbers_of` does, but runs no Python code for one seen before."""

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._seen: dict[bytes | int, int] = {}
        self._shared: list[Attributes] = []  # kept alive, so that no other object gets their ids
        self._names: dict[frozenset[int], frozenset[str]] = {}

    def of(self, elements: Sequence[Any]) -> list[int]:
        """Return the number of each element's attribute set."""
        if _are_scalar_dictionaries(elements):
            # Unlike `==`, these bytes tell 2 from 2.0, and 1 from True.
            return self._by_key(elements, list(map(marshal.dumps, elements, repeat(_MARSHAL_VERSION))))
        return self._listing.numbers_of(elements)

    def of_shared(self, elements: Sequence[Attributes]) -> list[int]:
        """Return the number of each element's attribute set, by identity. The elements must never change."""
        known = len(self._seen)
        numbers = self._by_key(elements, list(map(id, elements)))
        if len(self._seen) > known:
            self._shared += elements
        return numbers

    def names_in(self, numbers: list[int]) -> frozenset[str] | None:
        """Return the `repr` of each attribute name in these attribute sets, or None if no set is given."""
        distinct = frozenset(numbers)
        if not distinct:
            return None
        if (names := self._names.get(distinct)) is None:
            names = frozenset(map(repr, set().union(*map(self._listing.__getitem__, distinct))))
            if len(self._names) < _MAX_CACHE_ENTRIES and len(distinct) <= _MAX_SETS_PER_CACHED_GRAPH:
                self._names[distinct] = names
        return names

    def _by_key(self, elements: Sequence[Attributes], keys: Sequence[bytes | int]) -> list[int]:
        """Return the elements' numbers from the cache of their keys. If one is missing, ask the listing."""
        try:
            return list(map(self._seen.__getitem__, keys))
        except KeyError:
            distinct = dict(zip(keys, elements, strict=True))
        numbers = dict(zip(distinct, self._listing.numbers_of(list(distinct.values())), strict=True))
        if len(self._seen) < _MAX_CACHE_ENTRIES:
            self._seen |= numbers
        return list(map(numbers.__getitem__, keys))


def _are_scalar_dictionaries(elements: Sequence[Any]) -> bool:
    if not {dict}.issuperset(map(type, elements)):
        return False
    values, names = chain.from_iterable(map(dict.values, elements)), set().union(*elements)
    return _SCALARS.issuperset(map(type, chain(values, names)))


@without_collecting
def pack_graphs(
    values: Iterable[Any],
    field: str = "graphs",
    limits: Limits | None = None,
    inspect: Callable[[Any, Graph], None] | None = None,
    first: int = 0,
) -> Pack:
    """Parse and pack the graphs. Raise `InputError` naming the bad graph, counted from `first`.

    `inspect` is called with each value and its parsed graph, before that is packed.
    """
    packer = Packer()
    for index, value in enumerate(values, first):
        document = as_document(value, f"{field}[{index}]")
        graph = parse_graph(document, f"{field}[{index}]", limits)
        if inspect:
            inspect(value, graph)
        packer.add(graph, attributes_of(document))
    return packer.pack()


def directed_like(pack: Pack, other: Pack) -> Pack:
    """Return the pack as directed if its graphs are all symmetric and `other` is directed, else as it is."""
    if not (other.directed and len(pack) and has_open_direction(direction_example(pack, ""))):
        return pack
    packer = Packer()
    packer.add_directed(pack)
    return packer.pack()


def with_appended(held: GrowingPack, part: Pack) -> GrowingPack:
    """Append the part, and return what holds it all: `held`, unless its graphs had to become directed."""
    if (directed := directed_like(held.pack, part)) is not held.pack:
        held = GrowingPack(directed)
    held.append(directed_like(part, held.pack))
    return held


def attributes_of(value: Any) -> Mapping[str, Any]:
    """Return the attributes of a graph as a whole, given in node-link JSON or as a NetworkX graph."""
    about = value.get("graph") if isinstance(value, dict) else getattr(value, "graph", None)
    return about if isinstance(about, dict) else {}


def name_in(about: Mapping[str, Any]) -> str | None:
    """Return the name among a graph's own attributes, as text, or None if it has none."""
    name = about.get("name")
    return str(name) if isinstance(name, str | int) and name != "" else None


def _details(graph: Graph, about: Mapping[str, Any], name: str | None) -> dict[str, Any] | None:
    """Return what the arrays cannot hold of a graph: its ids, its edges' keys and its own attributes."""
    details: dict[str, Any] = {}
    if not {int}.issuperset(map(type, graph.ids)) or graph.ids != list(range(len(graph.ids))):
        details["ids"] = graph.ids
    if graph.keys:
        details["keys"] = graph.keys
    rest = {key: value for key, value in about.items() if key != KEY and (key != "name" or value is not name)}
    if rest:
        details["graph"] = rest
    return details or None
