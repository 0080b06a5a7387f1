"""Assembles node-link JSON for the readers, and defines their errors and limits."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from solvers.graphs.notes import KEY, Notes
from solvers.graphs.packed.flat import FlatGraph

NodeLink = dict[str, Any]
Attributes = dict[str, Any]
# A record is one graph of a file that has many: its first line's number, its text, and its name if the text
# lacks it. It is a plain tuple because a file may have millions.
Record = tuple[int, str, str]


class Skipped(NamedTuple):
    """Stands in the place of a record that is not valid."""

    line: int  # of the fault
    reason: str


RecordReader = Callable[[Iterable[Record]], Iterator[FlatGraph | NodeLink | Skipped]]
# Runs a reader over many records, as `loading.files` does in chunks and in child processes.
BulkReader = Callable[[RecordReader, Sequence[Record]], Iterator[NodeLink | Skipped]]

MAX_NODES = 2_000_000
MAX_EDGES = 5_000_000

# The reasons for which an attribute is set aside. They appear in warnings.
DRAWING = "a drawing program set that"
BOOKKEEPING = "the program that wrote the file added that for its own use"
FORCED_LABEL = "the file's writer gives every node one, and made it from the node's id"

DIRECTION_ADVICE = "if they are directed, say so with --directed or `directed`"


class Malformed(ValueError):
    """Signals that a text is not a graph in its format. The caller adds which file or field held it."""

    def __init__(self, reason: str, place: object = None) -> None:
        """Make the error.

        `place` is a line's number, or a parsed element whose line the reader finds later.
        """
        super().__init__(f"line {place}: {reason}" if isinstance(place, int) else reason)
        self.reason, self.place = reason, place


class TooLarge(Malformed):
    """Signals that a text would take too much time or memory to read."""


class Hints(NamedTuple):
    """Holds what the caller says about a file, where the file cannot say it itself."""

    directed: bool = False
    ends: tuple[str, str] | None = None  # of a table's edges: two columns' names, or their numbers from 1
    node_table: str | None = None  # the text that goes with a table of edges
    bulk: BulkReader | None = None  # the caller's own way to read many records
    # What a file of many graphs is read without, with a warning, where it would otherwise be refused.
    skips_invalid: bool = False  # records that are not valid
    skips_empty: bool = True  # rows with no molecule


def check_size(nodes: int, edges: int = 0, place: object = None) -> None:
    """Raise `TooLarge` if a graph has more nodes or edges than any file may hold."""
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise TooLarge(f"a graph may have {MAX_NODES:,} nodes and {MAX_EDGES:,} edges", place)


class GraphBuilder:
    """Collects nodes, edges and notes. The graph is a multigraph if it turns out to have parallel edges."""

    def __init__(self, directed: bool = False, name: str | None = None) -> None:
        self.directed = directed
        self.name = name
        self.nodes: dict[Hashable, Attributes] = {}
        self.edges: list[tuple[Hashable, Hashable, Attributes]] = []
        self.notes: Notes = {}

    def add_node(self, node: Hashable, attributes: Attributes, place: object = None) -> None:
        """Add a node, or raise `Malformed` at `place` if its id is taken."""
        if node in self.nodes:
            raise Malformed(f"node {node!r} is declared twice", place)
        self.nodes[node] = attributes

    def add_edge(self, a: Hashable, b: Hashable, attributes: Attributes, place: object = None) -> None:
        """Add an edge, or raise `Malformed` at `place` if an end is not a node."""
        if a not in self.nodes or b not in self.nodes:
            end = b if a in self.nodes else a
            raise Malformed(f"the edge from {a!r} to {b!r} names {end!r}, which is not a node", place)
        self.edges.append((a, b, attributes))

    def attributes(self, kind: str) -> Iterable[Attributes]:
        """Return the attributes of each node or of each edge, as `kind` is "node" or "edge"."""
        return self.nodes.values() if kind == "node" else [values for _, _, values in self.edges]

    def names(self, kind: str) -> set[str]:
        """Return the names of all attributes that the nodes, or the edges, have."""
        return set().union(*self.attributes(kind))

    def warn(self, warning: str) -> None:
        """Note a guess or an omission, unless it is noted already."""
        if warning not in self.notes.setdefault("warnings", []):
            self.notes["warnings"].append(warning)

    def set_aside(self, kind: str, names: Iterable[str], reason: str) -> None:
        """Leave these attributes out of the default comparison. They stay in the graph."""
        if names := list(names):
            for name in sorted(self.names(kind).intersection(names)):
                self.notes.setdefault("incidental", {}).setdefault(kind, {})[name] = reason

    def imply_unit_weights(self) -> None:
        """Note that an absent weight means 1, and fill it in if some other edge has a weight."""
        self.notes["implied"] = {"edge": {"weight": 1}}
        if "weight" in self.names("edge"):
            for _, _, values in self.edges:
                values.setdefault("weight", 1)

    def note_names(self, *names: str) -> None:
        """Note those of these node attributes that give each node a name of its own.

        Other writers keep a name as the id, so such an attribute is compared only if all graphs have it.
        """
        for name in names:
            given = {repr(values[name]) for values in self.nodes.values() if name in values}
            if 0 < len(given) == len(self.nodes):
                self.notes.setdefault("names", []).append(name)

    def repeats_ids(self, name: str) -> bool:
        """Return whether every node has this attribute, with its own id as the value."""
        return all(name in values and str(values[name]) == str(node) for node, values in self.nodes.items())

    def name_nodes_by_label(self) -> bool:
        """Make the nodes' labels their ids if they are distinct, and return whether they are.

        NetworkX's files number the nodes, and keep the original ids as labels.
        """
        labels = {node: str(values["label"]) for node, values in self.nodes.items()}
        if len(set(labels.values())) < len(labels):
            return False
        ids = {node: node if label == str(node) else label for node, label in labels.items()}
        self.nodes = {ids[node]: values for node, values in self.nodes.items()}
        self.edges = [(ids[a], ids[b], values) for a, b, values in self.edges]
        return True

    def settle_direction(self, are_directed: Sequence[bool]) -> None:
        """Set the direction from that of each edge. Among arcs, an undirected edge becomes two arcs."""
        if are_directed:
            self.directed = any(are_directed)
        if self.directed and not all(are_directed):
            both_ways = [edge for edge, is_arc in zip(self.edges, are_directed, strict=True) if not is_arc]
            self.edges += [(b, a, attributes.copy()) for a, b, attributes in both_ways if a != b]
            self.warn("Some edges are directed, so each undirected one was taken for two opposite arcs.")

    def merge_mirrored_edges(self) -> None:
        """Count an undirected edge once where it is listed from both ends with the same attributes."""
        if not self.directed and self.has_parallel_edges():
            self.edges, _ = self._without_reverses()

    def make_undirected_if_symmetric(self) -> None:
        """Make the graph undirected if each arc has a reverse with equal attributes, and else directed."""
        edges, unpaired = self._without_reverses()
        self.directed = unpaired > 0
        if not self.directed:
            self.edges, self.notes["symmetric"] = edges, True

    def _without_reverses(self) -> tuple[list[tuple[Hashable, Hashable, Attributes]], int]:
        """Return the edges without those that reverse an earlier one, and how many have no reverse."""
        unpaired: Counter[tuple[Hashable, Hashable, str]] = Counter()
        kept = []
        for edge in self.edges:
            a, b, attributes = edge
            content = repr(sorted(attributes.items())) if attributes else ""
            if unpaired.get((b, a, content)):
                unpaired[b, a, content] -= 1
            else:
                if a != b:  # a loop is its own reverse
                    unpaired[a, b, content] = unpaired.get((a, b, content), 0) + 1
                kept.append(edge)
        return kept, unpaired.total()

    def has_parallel_edges(self) -> bool:
        edges = self.edges
        # Hashes that all differ settle it, in a third of the time that the pairs themselves take.
        if self.directed:
            hashes = {hash((a, b)) for a, b, _ in edges}
        else:
            hashes = {hash((a, b)) + hash((b, a)) for a, b, _ in edges}
        if len(hashes) == len(edges):
            return False
        if self.directed:
            return len({(a, b) for a, b, _ in edges}) < len(edges)
        return len({frozenset((a, b)) for a, b, _ in edges}) < len(edges)

    def build(self, multigraph: bool | None = None) -> NodeLink:
        """Return the graph as node-link JSON. By default it is a multigraph if it has parallel edges."""
        check_size(len(self.nodes), len(self.edges))
        multigraph = self.has_parallel_edges() if multigraph is None else multigraph
        edge_fields = ("source", "target", "key") if multigraph else ("source", "target")
        nodes = zip(self.nodes, self._renamed("node", ("id",)), strict=True)
        edges = zip(self.edges, self._renamed("edge", edge_fields), strict=True)
        return {
            "directed": self.directed,
            "multigraph": multigraph,
            "graph": ({"name": self.name} if self.name else {}) | ({KEY: self.notes} if self.notes else {}),
            "nodes": [{"id": node, **values} for node, values in nodes],
            "edges": [{"source": a, "target": b, **values} for (a, b, _), values in edges],
        }

    def _renamed(self, kind: str, reserved: tuple[str, ...]) -> Iterable[Attributes]:
        """Return each element's attributes, with underscores after names that node-link JSON reserves."""
        elements = self.attributes(kind)
        taken = set().union(*elements)
        free = {name: name + "_" for name in taken.intersection(reserved)}
        if not free:
            return elements
        marked = self.notes.get("incidental", {}).get(kind, {})
        for name in free:
            while free[name] in taken:
                free[name] += "_"
            if name in marked:
                marked[free[name]] = marked.pop(name)
        return [{free.get(name, name): value for name, value in values.items()} for values in elements]


def with_warnings(graph: NodeLink, warnings: list[str]) -> NodeLink:
    """Add warnings to a graph that a builder made, in place, and return the graph."""
    if warnings:
        graph["graph"].setdefault(KEY, {}).setdefault("warnings", []).extend(warnings)
    return graph
