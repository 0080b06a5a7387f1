"""Lists the children of a tree node, with their bounds.

The heuristic (Riesen, Fankhauser and Bunke) assigns the undecided nodes, and apart from them the edges
that have an undecided end and no deleted one. Both assignments are solved once for a node, and then
repaired for each substitution.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints
from solvers.kernels.jit import inner
from solvers.kernels.transport import CAPACITY, WAITING, Transport
from solvers.methods.bounds.transport import (
    clear_transport,
    copy_transport,
    new_transport,
    private_zeros,
    settle,
    withdraw,
)
from solvers.methods.exact.partial_maps import PartialMapTree
from solvers.model.problem import Problem
from solvers.search.incumbent import Incumbent, gain_cutoff, offer_map, should_stop

# Of two children with one bound, the one that has gained more already is the likelier to reach it.
_TIE_BREAK = 1e-9
_MAX_UNPOLLED_SIZE = 4096  # pairs of classes; with more, one child is slow enough to read the clock for it


class Branching(NamedTuple):
    """Holds one thread's workspace. `expand` leaves the children at the front of `child`, the best first."""

    child: Ints
    bound: Floats
    priority: Floats
    preimage: Ints  # target node -> source node, or -1
    image: Ints  # of the decided source nodes
    without_class: Floats  # the nodes' assignment once a target node of each class is taken, or -1
    nodes: Transport
    edges: Transport
    child_nodes: Transport
    child_edges: Transport


def new_branching(tree: PartialMapTree) -> Branching:
    rows, columns = len(tree.order), len(tree.nodes.of_column)
    return Branching(
        private_zeros((columns + 1,), np.int32),
        private_zeros((columns + 1,), float),
        private_zeros((columns + 1,), float),
        private_zeros((columns,), np.int32),
        private_zeros((rows,), np.int32),
        private_zeros((tree.nodes.gain.shape[1],), float),
        nodes=new_transport(tree.nodes),
        edges=new_transport(tree.edges),
        child_nodes=new_transport(tree.nodes),
        child_edges=new_transport(tree.edges),
    )


@inner(inline=True)
def _step_gain(problem: Problem, preimage: Ints, i: int, k: int) -> float:
    """Return the gain that `i -> k` adds to the decided pairs."""
    target, gain = problem.target, problem.node_gain[i, k]
    for arc in range(target.start[k], target.start[k + 1]):
        j = preimage[target.neighbor[arc]]
        if j >= 0:
            gain += problem.edge_gain[problem.source.kind_at[i, j], target.kind[arc]]
    return gain


@inner(inline=True)
def _count_undecided(problem: Problem, tree: PartialMapTree, work: Branching, depth: int) -> float:
    """Fill both assignments with what is undecided at `depth`, and return the cost of removing all that."""
    source, target, preimage = problem.source, problem.target, work.preimage
    nodes, edges = work.nodes.links, work.edges.links
    clear_transport(work.nodes)
    clear_transport(work.edges)
    total = tree.summing_error
    for place in range(depth, len(tree.order)):
        i = tree.order[place]
        nodes[WAITING, tree.nodes.of_row[i]] += 1
        total += tree.removal.delete_node[i]
        for arc in range(source.start[i], source.start[i + 1]):
            j = source.neighbor[arc]
            if tree.rank[j] < place and (tree.rank[j] >= depth or work.image[j] >= 0):
                edges[WAITING, tree.edges.of_row[source.kind[arc]]] += 1
                total += tree.removal.delete_edge[source.kind[arc]]
    for k in range(len(preimage)):
        if preimage[k] < 0:
            nodes[CAPACITY, tree.nodes.of_column[k]] += 1
            total += tree.removal.insert_node[k]
            for arc in range(target.start[k], target.start[k + 1]):
                if target.neighbor[arc] < k or preimage[target.neighbor[arc]] >= 0:
                    edges[CAPACITY, tree.edges.of_column[target.kind[arc]]] += 1
                    total += tree.removal.insert_edge[target.kind[arc]]
    return total


@inner
def _estimate_rest(
    problem: Problem, tree: PartialMapTree, work: Branching, incumbent: Incumbent, depth: int
) -> tuple[float, float]:
    """Return a bound on what the undecided parts can gain, and the edges' share of it under the heuristic."""
    removal_cost = _count_undecided(problem, tree, work, depth)
    if not tree.heuristic:
        return removal_cost, 0.0
    for node_class in range(len(work.without_class)):
        work.without_class[node_class] = -1.0
    edges = settle(tree.edges.gain, work.edges, incumbent)
    return edges + settle(tree.nodes.gain, work.nodes, incumbent), edges


@inner(inline=True)
def _free_rest(problem: Problem, tree: PartialMapTree, preimage: Ints, k: int, rest: float) -> float:
    """Return `rest` less the cost of inserting `k` and its edges to decided nodes."""
    target = problem.target
    for arc in range(target.start[k], target.start[k + 1]):
        if preimage[target.neighbor[arc]] >= 0:
            rest -= tree.removal.insert_edge[target.kind[arc]]
    return rest - tree.removal.insert_node[k]


@inner(inline=True)
def _assigned_rest(
    problem: Problem, tree: PartialMapTree, work: Branching, incumbent: Incumbent, k: int, edges: float
) -> float:
    """Return the heuristic once `k` is taken, given the value of the edges' assignment before that."""
    target, node_class, changed = problem.target, tree.nodes.of_column[k], False
    if work.without_class[node_class] < 0:
        copy_transport(work.nodes, work.child_nodes)
        withdraw(work.child_nodes, node_class)
        work.without_class[node_class] = settle(tree.nodes.gain, work.child_nodes, incumbent)
    for arc in range(target.start[k], target.start[k + 1]):
        if work.preimage[target.neighbor[arc]] >= 0:
            if not changed:
                copy_transport(work.edges, work.child_edges)
            changed = True
            withdraw(work.child_edges, tree.edges.of_column[target.kind[arc]])
    if changed:
        edges = settle(tree.edges.gain, work.child_edges, incumbent)
    return work.without_class[node_class] + edges


@inner(inline=True)
def _follow(problem: Problem, order: Ints, work: Branching, path: Ints, depth: int) -> float:
    """Set `preimage` and `image` to `path[:depth]`, and return its gain."""
    for k in range(len(work.preimage)):
        work.preimage[k] = -1
    gain = 0.0
    for place in range(depth):
        i, k = order[place], path[place]
        work.image[i] = k
        if k >= 0:
            gain += _step_gain(problem, work.preimage, i, k)
            work.preimage[k] = i
    return gain


@inner(inline=True)
def _insert_child(work: Branching, count: int, k: int, bound: float, priority: float) -> None:
    """Insert a child among the first `count`, which stay sorted by falling priority."""
    child, bounds, priorities, at = work.child, work.bound, work.priority, count
    while at > 0 and priorities[at - 1] < priority:
        child[at], bounds[at], priorities[at] = child[at - 1], bounds[at - 1], priorities[at - 1]
        at -= 1
    child[at], bounds[at], priorities[at] = k, bound, priority


@inner
def expand(
    problem: Problem, tree: PartialMapTree, work: Branching, incumbent: Incumbent, path: Ints, depth: int
) -> int:
    """List the children of `path[:depth]` that may improve on the best map, and return their number.

    A leaf is offered as a map. Return -1 if the search had to stop first.
    """
    gain = _follow(problem, tree.order, work, path, depth)
    if depth == len(tree.order):
        offer_map(problem, incumbent, work.image)
        return 0
    i, columns, count, cutoff = tree.order[depth], len(work.preimage), 0, gain_cutoff(incumbent)
    work.image[i] = 0  # for now it only matters that `i` is not deleted
    rest, edges = _estimate_rest(problem, tree, work, incumbent, depth + 1)
    slow = tree.nodes.gain.size + tree.edges.gain.size > _MAX_UNPOLLED_SIZE
    for k in range(columns + 1):
        if rest == np.inf or (slow and should_stop(incumbent)):
            return -1
        if k < columns and (work.preimage[k] >= 0 or problem.node_gain[i, k] <= problem.forbidden):
            continue
        step = _step_gain(problem, work.preimage, i, k) if k < columns else 0.0
        if gain + step + rest < cutoff:
            continue
        if k == columns:
            work.image[i] = -1
            rest_if_deleted, _ = _estimate_rest(problem, tree, work, incumbent, depth + 1)
            bound = gain + rest_if_deleted
        elif tree.heuristic:
            bound = gain + step + _assigned_rest(problem, tree, work, incumbent, k, edges)
        else:
            bound = gain + step + _free_rest(problem, tree, work.preimage, k, rest)
        if bound == np.inf:
            return -1
        if bound >= cutoff:
            _insert_child(work, count, k if k < columns else -1, bound, bound + _TIE_BREAK * step)
            count += 1
    return count
