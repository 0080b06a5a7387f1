"""Builds the numeric problem for two graphs and their costs, and translates maps to and from it."""

import math
from itertools import accumulate, chain

import numpy as np

from solvers.costs.tables import CostTable
from solvers.errors import InputError
from solvers.graphs.parallel_edges import MergedEdges, merge_edges
from solvers.kernels.arrays import FloatMatrix, Floats, Ints
from solvers.model import gains
from solvers.model.edge_pairing import fill_group_gains
from solvers.model.granularity import gain_granularity_of, precision_of
from solvers.model.graph_arrays import GraphArrays, new_adjacency
from solvers.model.numbering import positions_of
from solvers.model.problem import Adjacency, Problem, Removal
from solvers.model.removals import PairSize, complete, factor_out, removals_dwarf
from solvers.requests.constraints import NO_CONSTRAINTS, Constraints, Pairs


class FoldedPair:
    """Holds two graphs with their costs, and the dense `Problem` that they fold into.

    `problem` leaves out the anchored nodes, and so numbers the nodes anew.
    """

    def __init__(
        self,
        source: GraphArrays,
        target: GraphArrays,
        nodes: CostTable,
        edges: CostTable,
        constraints: Constraints = NO_CONSTRAINTS,
    ) -> None:
        if source.merged or target.merged:
            source, target = _with_merged_edges(source), _with_merged_edges(target)
        self.source, self.target, self.nodes, self.edges = source, target, nodes, edges
        self.anchors = constraints.anchors
        self.full_cost = full_cost = self._full_cost(nodes)
        max_edge_cost, fixed_cost = max(gains.largest(edges.delete), gains.largest(edges.insert)), 0.0
        size = PairSize.of(source, target)
        self.searched_nodes = nodes
        if not constraints.forbidden and removals_dwarf(nodes.delete, nodes.insert, max_edge_cost, size):
            max_substitution = gains.largest(nodes.substitute.ravel())
            if cheaper := factor_out(nodes.delete, nodes.insert, max_substitution, max_edge_cost, size):
                self.searched_nodes = nodes = CostTable(cheaper.delete, cheaper.insert, nodes.substitute)
                full_cost, fixed_cost = self._full_cost(nodes), cheaper.fixed_cost
        self.label_gain = np.zeros((len(edges.delete) + 1, len(edges.insert) + 1))
        gains.fill_label_gains(*edges, self.label_gain)
        node_gain = np.empty((len(source.node_label), len(target.node_label)))
        gains.fill_node_gains(*nodes, source.node_label, target.node_label, node_gain)
        edge_gain = self.label_gain
        if source.merged and target.merged:
            edge_gain = _fold(source.merged, target.merged, self.label_gain, node_gain)
        for pair in constraints.forbidden:
            node_gain[pair] = -math.inf
        graphs, base_cost = (source.adjacency, target.adjacency), full_cost
        if self.anchors:
            base_cost -= self._fold_anchors(node_gain, edge_gain)
            self._free = [_free_nodes(graph, self.anchors, end) for end, graph in enumerate(graphs)]
            graphs = _restricted(source, self._free[0]), _restricted(target, self._free[1])
            node_gain = np.ascontiguousarray(node_gain[np.ix_(*self._free)])
        scale = max(base_cost, full_cost)
        forbidden = gains.mark_forbidden_gains(node_gain.ravel(), edge_gain.ravel(), graphs[0].start, scale)
        costs = [table.ravel() for table in (*edges, *nodes)]
        granularity, gain_granularity, rounding_error = precision_of(costs, scale, size.terms, max_edge_cost)
        if gain_granularity:
            gain_granularity = gain_granularity_of(
                node_gain.ravel(), edge_gain.ravel(), forbidden, granularity
            )
        self.problem = Problem(
            *graphs,
            node_gain,
            edge_gain,
            base_cost,
            forbidden,
            granularity,
            gain_granularity,
            rounding_error,
            fixed_cost,
        )

    def _full_cost(self, nodes: CostTable) -> float:
        """Return the cost of deleting all of the source and inserting all of the target."""
        source, target = self.source, self.target
        return (
            gains.removal_total(nodes.delete, source.node_label)
            + gains.removal_total(nodes.insert, target.node_label)
            + gains.removal_total(self.edges.delete, source.edge_label)
            + gains.removal_total(self.edges.insert, target.edge_label)
        )

    def _fold_anchors(self, node_gain: FloatMatrix, edge_gain: FloatMatrix) -> float:
        """Move the gains of edges at anchors to their other ends, and return what the anchors gain alone."""
        source, target = self.source.adjacency, self.target.adjacency
        total = 0.0
        for at, (i, k) in enumerate(self.anchors):
            if node_gain[i, k] == -math.inf:
                raise InputError(f"anchors[{at}]", "the costs do not allow this match")
            total += node_gain[i, k]  # by now, with its edges to the earlier anchors
            arcs, others = slice(*source.start[i : i + 2]), slice(*target.start[k : k + 2])
            ends = np.ix_(source.neighbor[arcs], target.neighbor[others])
            node_gain[ends] += edge_gain[np.ix_(source.kind[arcs], target.kind[others])]
        return float(total)

    def full_image(self, image: Ints) -> Ints:
        """Translate a map of the problem into a map of the graphs, with the anchors."""
        if self.searched_nodes is not self.nodes:
            image = complete(image, self.problem.node_gain.shape[1])
        if not self.anchors:
            return image
        full = np.full(len(self.source.node_label), -1, np.int32)
        full[self._free[0]] = np.append(self._free[1], -1)[image]
        for i, k in self.anchors:
            full[i] = k
        return full

    def problem_image(self, pairs: Pairs) -> Ints:
        """Translate pairs of the graphs' nodes, which agree with the anchors, into a map of the problem."""
        image = np.full(len(self.source.node_label), -1, np.int32)
        for i, k in pairs:
            image[i] = k
        if not self.anchors:
            return image
        return positions_of(self._free[1], len(self.target.node_label))[image[self._free[0]]]

    def removal(self) -> Removal:
        """Return the cost of leaving each node and each kind of arc unmatched.

        A node's cost includes its loops and its edges to anchors, as its gains do.
        """
        nodes, edges = [], []
        for end, arrays in enumerate((self.source, self.target)):
            node_cost, kind_cost = _removal(arrays, self.searched_nodes[end], self.edges[end])
            for pair in self.anchors:
                node_cost += kind_cost[arrays.adjacency.kind_at[pair[end]]]
            nodes.append(node_cost[self._free[end]] if self.anchors else node_cost)
            edges.append(kind_cost)
        return Removal(*nodes, *edges)


def _with_merged_edges(arrays: GraphArrays) -> GraphArrays:
    """Return the arrays with their `merged` edges, which a plain graph has not computed.

    A plain graph's group types and kinds come out as its labels plus one, so its other arrays still hold.
    """
    labelled = arrays.labelled
    return (
        arrays
        if arrays.merged
        else arrays._replace(merged=merge_edges(labelled.graph, labelled.edges.of_element))
    )


def _fold(
    source: MergedEdges, target: MergedEdges, label_gain: FloatMatrix, node_gain: FloatMatrix
) -> FloatMatrix:
    """Add the gains of loops to `node_gain`, and return the gains by kind."""
    group_gain = np.zeros((len(source.group_labels), len(target.group_labels)))
    fill_group_gains(label_gain, *_flattened(source), *_flattened(target), group_gain)
    if source.loops and target.loops:
        loop_types = np.ix_(list(source.loops.values()), list(target.loops.values()))
        node_gain[np.ix_(list(source.loops), list(target.loops))] += group_gain[loop_types]
    rows, columns = np.array(source.kinds).T, np.array(target.kinds).T
    edge_gain = group_gain.take(rows[0], 0).take(columns[0], 1)
    edge_gain += group_gain.take(rows[1], 0).take(columns[1], 1)
    return edge_gain


def _flattened(merged: MergedEdges) -> tuple[Ints, Ints]:
    """Return where each group type's labels start, and all those labels in one array, counted from 1."""
    start = np.fromiter(accumulate(map(len, merged.group_labels), initial=0), np.int32)
    return start, np.fromiter(chain.from_iterable(merged.group_labels), np.int32) + np.int32(1)


def _free_nodes(graph: Adjacency, anchors: Pairs, end: int) -> Ints:
    return np.setdiff1d(np.arange(len(graph.kind_at)), [pair[end] for pair in anchors]).astype(np.int32)


def _restricted(arrays: GraphArrays, kept: Ints) -> Adjacency:
    """Return the adjacency lists of the subgraph on the `kept` nodes, numbered in that order."""
    edges = arrays.edges.copy()
    edges[:, :2] = positions_of(kept, len(arrays.node_label))[edges[:, :2]]
    return new_adjacency(len(kept), edges[(edges[:, :2] >= 0).all(axis=1)])


def _removal(arrays: GraphArrays, node_cost: Floats, edge_cost: Floats) -> tuple[Floats, Floats]:
    """Return the cost of removing each node with its loops, and each kind of arc."""
    nodes, merged = node_cost[arrays.node_label], arrays.merged
    if not merged:
        return nodes, np.append(0.0, edge_cost)
    groups = np.array([sum(edge_cost[label] for label in labels) for labels in merged.group_labels], float)
    nodes[list(merged.loops)] += groups[list(merged.loops.values())]
    return nodes, groups[np.array(merged.kinds)].sum(axis=1)
