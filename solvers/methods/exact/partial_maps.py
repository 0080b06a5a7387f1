"""Defines the search tree of `dfs`, `parallel-dfs`, `astar` and `beam`.

A node of depth `d` is a path: the images of the first `d` source nodes in a fixed order. Its children send
the next one to each free target node, or delete it. A node's bound is the papers' `g + h` in gains.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Ints
from solvers.methods.bounds.edge_sums import star_costs, summing_error
from solvers.methods.bounds.transport import GainClasses, find_classes
from solvers.methods.heuristics.bipartite import offer_bipartite_map
from solvers.model.numbering import arc_tails
from solvers.model.problem import Adjacency, Problem, Removal
from solvers.requests.options import TreeOptions
from solvers.search.state import Search


class PartialMapTree(NamedTuple):
    """Holds what stays fixed in a tree search: the order of the source nodes, and the heuristic's data."""

    order: Ints
    rank: Ints  # the place of each source node in `order`
    heuristic: bool
    nodes: GainClasses
    edges: GainClasses  # of kinds
    # Without the heuristic all that is undecided counts as free: it gains what removing it would cost.
    removal: Removal
    summing_error: float


def new_tree(
    problem: Problem, search: Search, options: TreeOptions, order: Ints | None = None
) -> PartialMapTree:
    """Return the tree in the given order. With none, choose one, and offer a first map if the options ask."""
    removal = search.removal()
    if order is None:
        order = np.arange(len(problem.node_gain), dtype=np.int32)
        if options.first_bound:
            order = _bipartite_order(problem, search, removal)
    rank = np.argsort(order).astype(np.int32)
    classes = find_classes(problem.node_gain), _edge_classes(problem)
    return PartialMapTree(order, rank, options.heuristic, *classes, removal, summing_error(problem))


def offer_path(search: Search, tree: PartialMapTree, path: Ints) -> None:
    """Offer an unfinished path with the other nodes deleted, for a search that ends before its first leaf."""
    image = np.full(len(tree.order), -1, np.int32)
    image[tree.order[: len(path)]] = path
    search.offer_map(image)


def _bipartite_order(problem: Problem, search: Search, removal: Removal) -> Ints:
    """Return the source nodes by the cost of their entries in the bipartite assignment, cheapest first."""
    image, profit = offer_bipartite_map(problem, search)
    if search.should_stop:
        return np.arange(len(image), dtype=np.int32)
    delete = removal.delete_node + star_costs(problem.source, removal.delete_edge)
    insert = removal.insert_node + star_costs(problem.target, removal.insert_edge)
    cost = delete + np.append(insert, 0.0)[image] - profit
    order = np.argsort(cost).astype(np.int32)
    ties = np.split(order, 1 + np.flatnonzero(np.diff(cost[order]) > problem.rounding_error))
    return np.fromiter(_connected_first(problem.source, ties), np.int32)


def _connected_first(graph: Adjacency, ties: list[Ints]) -> Iterator[int]:
    """Yield the nodes. Among ties, most edges to earlier nodes come first, so that costs show early."""
    priority = np.diff(graph.start) / len(graph.start)
    for tied in ties:
        for _ in tied:
            node = tied[priority[tied].argmax()]
            priority[graph.neighbor[graph.start[node] : graph.start[node + 1]]] += 1
            priority[node] = -np.inf
            yield node


def _edge_classes(problem: Problem) -> GainClasses:
    """Return the classes of edge kinds.

    A target edge gains the most of its two orientations, so both of its arcs are of one class.
    """
    gain = problem.edge_gain
    reverse = _reverse_kinds(problem.target, gain.shape[1])
    symmetric = (reverse == np.arange(len(reverse))).all()
    classes = find_classes(gain if symmetric else np.maximum(gain, gain[:, reverse]))
    return classes._replace(of_column=np.minimum(classes.of_column, classes.of_column[reverse]))


def _reverse_kinds(graph: Adjacency, kinds: int) -> Ints:
    """Return, for each kind of arc, the kind of the opposite arc."""
    reverse = np.arange(kinds, dtype=np.int32)
    reverse[graph.kind] = graph.kind_at[graph.neighbor, arc_tails(graph.start)]
    return reverse
