"""Merges two graphs along a result's node map, and tells what happens to each node and edge."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, Literal, NamedTuple

from solvers.graphs.graph import Graph, Kind
from solvers.graphs.values import Attributes, freeze, same_attributes
from solvers.model.edits import Edit
from solvers.runtime.garbage import without_collecting

Side = Literal["source", "target"]
Operation = Literal["keep", "substitute", "delete", "insert"]
# How an element is shown. A free substitution is "kept", and a free insertion around a pattern is "outside".
State = Literal["kept", "changed", "deleted", "inserted", "outside"]

SIDES: tuple[Side, Side] = ("source", "target")
KINDS: tuple[Kind, Kind] = ("node", "edge")
EDITED: tuple[State, ...] = ("changed", "deleted", "inserted")


class Element(NamedTuple):
    """Describes a node or an edge of the overlay."""

    number: int  # its index in `Overlay.elements`
    kind: Kind
    op: Operation
    state: State
    cost: float
    source: int  # its position in that graph, or -1
    target: int
    nodes: tuple[int, ...]  # the numbers of an edge's two ends, or a node's own

    @property
    def is_edited(self) -> bool:
        return self.state in EDITED

    def position(self, side: Side) -> int:
        return self.source if side == "source" else self.target


class Overlay:
    """Holds the union of two graphs, in which a matched pair of nodes or of edges is one element.

    The elements are the source's nodes, the inserted nodes, the source's edges and the inserted edges, in
    that order. Kept edges are paired only on demand, as a list of edits does not need them.

    `result` is a result's JSON.
    """

    @without_collecting
    def __init__(self, source: Graph, target: Graph, result: Mapping[str, Any]) -> None:
        self.source, self.target, self.result = source, target, result
        # With free insertions, the source is a pattern to find in the target.
        self.is_pattern = bool(source.ids) and all(result["costs"][kind]["insert"] == 0 for kind in KINDS)
        self._incidental = {(side, kind): self._uncompared(side, kind) for side in SIDES for kind in KINDS}
        self.nodes = self._matched_nodes(result["node_map"])
        self._number_of_target = {node.target: node.number for node in self.nodes}
        self._inserted_edges: list[Element] = []
        self._source_edge, self._target_edge = (self._edited_edges(side) for side in SIDES)
        # The element of each step of the edit path, in its order.
        self.path = [self._node(edit) if edit["kind"] == "node" else self._edge(edit) for edit in self._edits]

    @cached_property
    @without_collecting
    def edges(self) -> list[Element]:
        """Return all edges. One that the path leaves out has an equal edge between the images of its ends."""
        source, target = self.source, self.target
        edited = {edge.source: edge for edge in self.path if edge.kind == "edge"}
        taken = {edge.target for edge in self.path if edge.kind == "edge"}
        unpaired: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for other, (k, l) in enumerate(target.ends):
            if other not in taken:
                unpaired[self.pair_key(k, l)].append(other)
        edges = []
        for position, (i, j) in enumerate(source.ends):
            if position in edited:
                edges.append(edited[position])
                continue
            parallel = unpaired[self.pair_key(self.nodes[i].target, self.nodes[j].target)]
            other = _take_equal(parallel, source.edge_attributes[position], target)
            edges.append(
                Element(len(self.nodes) + position, "edge", "keep", "kept", 0.0, position, other, (i, j))
            )
        return edges + self._inserted_edges

    @cached_property
    def elements(self) -> list[Element]:
        return self.nodes + self.edges

    def graph(self, side: Side) -> Graph:
        return self.source if side == "source" else self.target

    def pair_key(self, a: int, b: int) -> tuple[int, int]:
        """Return a key that is the same for all parallel edges from `a` to `b`."""
        return (a, b) if self.source.directed or a < b else (b, a)

    def attributes(self, element: Element, side: Side) -> Attributes | None:
        """Return all of an element's attributes in one graph, or None if that graph lacks the element."""
        position = element.position(side)
        return self.graph(side).attributes(element.kind)[position] if position >= 0 else None

    def shown_attributes(self, element: Element, side: Side) -> Attributes:
        """Return the attributes without those that a file's writer added, unless they are compared."""
        attributes, hidden = self.attributes(element, side) or {}, self._incidental[side, element.kind]
        return (
            {name: value for name, value in attributes.items() if name not in hidden}
            if hidden
            else attributes
        )

    def compared(self, kind: Kind) -> list[str]:
        """Return the attributes that the costs of a substitution read."""
        rule = self.result["costs"][kind]
        terms = rule["substitute"] if isinstance(rule["substitute"], list) else [rule["substitute"]]
        measured = (name for term in terms if isinstance(term, dict) for name in term.get("attributes", ()))
        return [*rule.get("compare", ()), *measured]

    @property
    def _edits(self) -> list[Edit]:
        return self.result["edit_path"]

    def _uncompared(self, side: Side, kind: Kind) -> set[str]:
        return set(self.graph(side).notes.get("incidental", {}).get(kind, ())) - set(self.compared(kind))

    def _matched_nodes(self, node_map: Iterable[list[Any]]) -> list[Element]:
        """Return all nodes as if they were kept. `_node` then replaces those that the path edits."""
        image, inserted = [-1] * len(self.source.ids), []
        for old, new in node_map:
            if old is None:
                inserted.append(_position(self.target, new))
            elif new is not None:
                image[_position(self.source, old)] = _position(self.target, new)
        pairs = [*enumerate(image), *((-1, k) for k in inserted)]
        return [Element(at, "node", "keep", "kept", 0.0, i, k, (at,)) for at, (i, k) in enumerate(pairs)]

    def _node(self, edit: Edit) -> Element:
        """Record the edit of a node, and return that node."""
        if edit["op"] == "insert":
            number = self._number_of_target[_position(self.target, edit["target"])]
        else:
            number = _position(self.source, edit["source"])
        self.nodes[number] = self.nodes[number]._replace(
            op=edit["op"], state=self._state(edit), cost=edit["cost"]
        )
        return self.nodes[number]

    def _edge(self, edit: Edit) -> Element:
        """Record the edit of an edge, and return that edge."""
        old = self._source_edge[self._edge_key(self.source, edit["source"])] if edit["source"] else -1
        new = self._target_edge[self._edge_key(self.target, edit["target"])] if edit["target"] else -1
        if old >= 0:
            index, ends = old, self.source.ends[old]
        else:
            k, l = self.target.ends[new]
            index = len(self.source.ends) + len(self._inserted_edges)
            ends = self._number_of_target[k], self._number_of_target[l]
        edge = Element(
            len(self.nodes) + index, "edge", edit["op"], self._state(edit), edit["cost"], old, new, ends
        )
        if old < 0:
            self._inserted_edges.append(edge)
        return edge

    def _state(self, edit: Edit) -> State:
        if edit["op"] == "substitute":
            return "changed" if edit["cost"] else "kept"
        if edit["op"] == "delete":
            return "deleted"
        return "outside" if self.is_pattern else "inserted"

    def _edited_edges(self, side: Side) -> dict[Hashable, int]:
        """Return the positions of a graph's edges by `_edge_key`, if they start where an edited one does.

        The others are left out, as a graph may have a million edges.
        """
        graph = self.graph(side)
        named = (edit[side] for edit in self._edits if edit["kind"] == "edge")
        starts = {_position(graph, node) for name in named if name for node in name[:2]}
        return {
            (self.pair_key(a, b), freeze(graph.keys[edge]) if graph.multigraph else None): edge
            for edge, (a, b) in enumerate(graph.ends)
            if a in starts
        }

    def _edge_key(self, graph: Graph, name: list[Any]) -> Hashable:
        ends = self.pair_key(_position(graph, name[0]), _position(graph, name[1]))
        return ends, freeze(name[2]) if graph.multigraph else None


def hashable(id: Any) -> Hashable:
    """Return a node's id or an edge's key with tuples in place of the lists that JSON has."""
    return tuple(map(hashable, id)) if isinstance(id, list | tuple) else id


def _position(graph: Graph, id: Any) -> int:
    return graph.index[id if type(id) in (str, int) else hashable(id)]


def _take_equal(parallel: list[int], attributes: Attributes, target: Graph) -> int:
    """Remove from these parallel edges of the target one that has the attributes, and return it."""
    if len(parallel) > 1:
        for at, other in enumerate(parallel):
            if same_attributes(attributes, target.edge_attributes[other]):
                return parallel.pop(at)
    return parallel.pop()
