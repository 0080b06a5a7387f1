"""Searches depth first on graphs so small that building the relaxation would cost more than the proof.

Rows are the nodes of the smaller graph. A partial map's bound is one assignment of the free nodes, each pair
with its edges to the placed nodes in full, and half of what its free edges could gain.

That is the bound of `bounds.star_assignment`. It stands here too because it is computed again for every
partial map, on the free nodes alone, where an upper estimate of each pairing of edges is much quicker.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, IntMatrix, Ints, U, signed
from solvers.kernels.assignment import Assignment, assign
from solvers.kernels.jit import inner, kernel
from solvers.model.problem import Adjacency, Problem
from solvers.search.incumbent import Incumbent, gain_cutoff, offer_bound, offer_map
from solvers.search.launch import Algorithm
from solvers.search.state import Search

FREE, DELETED = -2, -1
MAX_PARTIAL_MAPS = 600  # about a millisecond
_BASE_DEGREE = 0.01  # avoids a division by 0, and puts rows without free edges last


class Placement(NamedTuple):
    """Holds one graph's part in the current partial map."""

    adjacency: Adjacency
    partner: Ints  # by node: a node of the other graph, FREE or DELETED
    place: Ints  # by free node: its row or column in the assignment
    free: IntMatrix  # by place: the node, and the number of its free arcs
    tail: Ints  # by arc
    free_arcs: Ints  # the arcs between free nodes
    gain: FloatMatrix  # by its own kind of arc, and the other graph's
    best: FloatMatrix  # by place and the other graph's kind: the greatest gain of one of its free arcs


@inner(allocates=True)
def _placement(adjacency: Adjacency, gain: FloatMatrix) -> Placement:
    nodes, arcs = len(adjacency.kind_at), len(adjacency.kind)
    by_node, by_arc = np.empty((2, nodes), np.int32), np.empty((2, arcs), np.int32)
    for node in range(nodes):
        by_node[0, node] = FREE
        for arc in range(adjacency.start[node], adjacency.start[node + 1]):
            by_arc[0, arc] = node
    free, best = np.empty((nodes, 2), np.int32), np.empty((nodes, gain.shape[1]), np.float64)
    return Placement(adjacency, by_node[0], by_node[1], free, by_arc[0], by_arc[1], gain, best)


@inner
def _list_free(graph: Placement) -> tuple[int, int]:
    """Fill `place`, `free`, `free_arcs` and `best`, and return the numbers of free nodes and of free arcs.

    Every entry is written, and kept by counting it, because a branch here would be hard to predict.
    """
    adjacency, nodes, arcs, kinds = graph.adjacency, 0, 0, graph.gain.shape[1]
    for node in range(len(graph.partner)):
        graph.place[node], graph.free[U(nodes), 0], graph.free[U(nodes), 1] = nodes, node, 0
        nodes += graph.partner[node] == FREE
    for arc in range(len(adjacency.kind)):
        graph.free_arcs[U(arcs)] = arc
        arcs += (graph.partner[U(graph.tail[arc])] == FREE) & (
            graph.partner[U(adjacency.neighbor[arc])] == FREE
        )
    for place in range(nodes):
        for kind in range(kinds):
            graph.best[place, kind] = 0.0
    for at in range(arcs):
        arc = U(graph.free_arcs[at])
        place, own = U(graph.place[U(graph.tail[arc])]), U(adjacency.kind[arc])
        graph.free[place, 1] += 1
        for kind in range(kinds):
            graph.best[place, kind] = max(graph.best[place, kind], graph.gain[own, kind])
    return nodes, arcs


@inner
def _fill_stars(
    graph: Placement, arcs: int, other: Placement, nodes: int, others: int, stars: FloatMatrix
) -> None:
    """Bound what each free node's free arcs gain at each of the other graph's: each takes its best arc."""
    for place in range(nodes):
        for at in range(others):
            stars[place, at] = 0.0
    for listed in range(arcs):
        arc = U(graph.free_arcs[listed])
        place, kind = U(graph.place[U(graph.tail[arc])]), U(graph.adjacency.kind[arc])
        for at in range(others):
            stars[place, at] += other.best[at, kind]


@inner
def _fill_profits(
    rows: Placement, columns: Placement, node_gain: FloatMatrix, profit: FloatMatrix, scratch: FloatMatrix
) -> tuple[int, int]:
    """Bound what each free row would gain on each free column, and return the numbers of both."""
    (n, row_arcs), (m, column_arcs), adjacency = _list_free(rows), _list_free(columns), rows.adjacency
    _fill_stars(rows, row_arcs, columns, n, m, profit)
    _fill_stars(columns, column_arcs, rows, m, n, scratch)
    for r in range(n):
        for c in range(m):
            profit[r, c] = (
                node_gain[U(rows.free[r, 0]), U(columns.free[c, 0])] + min(profit[r, c], scratch[c, r]) / 2
            )
    arcs = 0  # from placed rows to free ones, listed in place of the free arcs
    for arc in range(len(adjacency.kind)):
        rows.free_arcs[U(arcs)] = arc
        arcs += (rows.partner[U(rows.tail[arc])] >= 0) & (rows.partner[U(adjacency.neighbor[arc])] == FREE)
    for listed in range(arcs):
        arc = U(rows.free_arcs[listed])
        r, l, kind = (
            U(rows.place[U(adjacency.neighbor[arc])]),
            U(rows.partner[U(rows.tail[arc])]),
            U(adjacency.kind[arc]),
        )
        for c in range(m):
            profit[r, c] += rows.gain[kind, U(columns.adjacency.kind_at[l, U(columns.free[c, 0])])]
    return n, m


@inner
def _dual_bound(
    columns: Placement, n: int, m: int, profit: FloatMatrix, duals: Floats, kept: Floats
) -> float:
    """Bound the assignment without solving it. `kept` is scratch space.

    Any dual values of the columns that are not negative give a bound, if each row gets the least that covers
    its profits. Those of the parent, in `duals` by node, are good enough to drop many partial maps.
    """
    total = 0.0
    for c in range(m):
        kept[c] = duals[U(columns.free[c, 0])]
        total += kept[c]
    for r in range(n):
        best = 0.0
        for c in range(m):
            best = max(best, profit[r, c] - kept[c])
        total += best
    return total


@inner
def _choose_row(rows: Placement, n: int, m: int, profit: FloatMatrix, work: Assignment, slack: float) -> int:
    """Return the row to branch on: the one with the fewest columns within `slack`, for its free edges."""
    choice, lowest = 0, np.inf
    for r in range(n):
        options = 0
        for c in range(m):
            options += work.row_dual[r] + work.column_dual[c] - profit[r, c] <= slack
        score = options / (rows.free[r, 1] + _BASE_DEGREE) ** 2
        if score < lowest:
            choice, lowest = r, score
    return choice


@inner(allocates=True)
def _oriented(gain: FloatMatrix, flipped: bool) -> FloatMatrix:
    """Return a copy of `gain`, transposed if `flipped`."""
    rows, columns = gain.shape
    copy = np.empty((columns, rows) if flipped else (rows, columns), np.float64)
    for a in range(rows):
        for b in range(columns):
            if flipped:
                copy[b, a] = gain[a, b]
            else:
                copy[a, b] = gain[a, b]
    return copy


@inner
def _complete(rows: Placement, columns: Placement, work: Assignment, flipped: bool, image: Ints) -> None:
    """Write the partial map to `image`, with the free nodes where the assignment put them."""
    for i in range(len(image)):
        image[i] = -1
    for i in range(len(rows.partner)):
        k = rows.partner[i]
        if k == FREE and work.image[rows.place[i]] >= 0:
            k = columns.free[work.image[rows.place[i]], 0]
        if k >= 0 and flipped:
            image[k] = i
        elif k >= 0:
            image[i] = k


@inner
def _placed_edges(rows: Placement, columns: Placement, edge_gain: FloatMatrix, i: int, k: int) -> float:
    """Return what the edges between row `i` and the placed rows gain if `i` is matched to `k`."""
    total = 0.0
    for arc in range(rows.adjacency.start[i], rows.adjacency.start[i + 1]):
        l = rows.partner[rows.adjacency.neighbor[arc]]
        if l >= 0:
            total += edge_gain[rows.adjacency.kind[arc], columns.adjacency.kind_at[k, l]]
    return total


@inner
def _next_option(rows: Placement, columns: Placement, i: int, bounds: Floats, cutoff: float) -> int:
    """Move row `i` to its best option that is left, and return its partner: FREE if none reaches `cutoff`.

    `bounds` has a bound for each column, and a last one for deleting the row.
    """
    if rows.partner[i] >= 0:
        columns.partner[rows.partner[i]] = FREE
    option = deleting = len(bounds) - 1
    for k in range(deleting):
        if bounds[k] > bounds[option]:
            option = k
    if bounds[option] < cutoff:
        rows.partner[i] = FREE
    elif option == deleting:
        rows.partner[i] = DELETED
    else:
        rows.partner[i] = option
    bounds[option] = -np.inf
    if rows.partner[i] >= 0:
        columns.partner[option] = i
    return signed(rows.partner[i])


@kernel(allocates=True)
def search_small(problem: Problem, incumbent: Incumbent, max_nodes: int) -> int:
    """Search, and return the number of partial maps bounded. Below `max_nodes`, the search is complete."""
    flipped = len(problem.source.kind_at) > len(problem.target.kind_at)
    node_gain, edge_gain = _oriented(problem.node_gain, flipped), _oriented(problem.edge_gain, flipped)
    rows = _placement(problem.target if flipped else problem.source, edge_gain)
    columns = _placement(
        problem.source if flipped else problem.target, _oriented(problem.edge_gain, not flipped)
    )
    size, width = node_gain.shape
    # With no negative gain, some best map deletes no row.
    may_delete = False
    for at in range(size * width):
        may_delete |= node_gain[at // width, at % width] < 0
    ints, floats = np.empty((5, width), np.int32), np.empty((4, width + 1), np.float64)
    work = Assignment(ints[0], ints[1], floats[0], floats[1], floats[2], ints[2], ints[3])
    profit, image = np.empty((size, width), np.float64), np.empty(len(problem.node_gain), np.int32)
    # By depth: the row being placed, the gain before it, the bound of each option not yet tried, and the
    # dual values of the columns.
    placing, gained, bounds = ints[4], floats[3], np.empty((size, width + 1), np.float64)
    duals, scratch = np.empty((size, width), np.float64), np.empty((width, size), np.float64)
    depth, gained[0] = 0, 0.0
    for nodes in range(1, max_nodes):
        n, m = _fill_profits(rows, columns, node_gain, profit, scratch)
        bound = np.inf
        if depth:
            bound = gained[depth] + _dual_bound(columns, n, m, profit, duals[depth - 1], work.distance)
        if bound >= gain_cutoff(incumbent):
            bound = gained[depth] + assign(profit, n, m, work)
        if depth == 0 or bound >= gain_cutoff(incumbent):
            _complete(rows, columns, work, flipped, image)
            offer_map(problem, incumbent, image)
        if depth == 0:
            offer_bound(incumbent, bound)
        if n > 1 and bound >= gain_cutoff(incumbent):
            r = _choose_row(rows, n, m, profit, work, bound - gain_cutoff(incumbent))
            placing[depth], without_row = rows.free[r, 0], bound - work.row_dual[r]
            for k in range(width):
                c = columns.place[k]
                duals[depth, k] = work.column_dual[c] if columns.partner[k] == FREE else 0.0
                is_open = columns.partner[k] == FREE and node_gain[placing[depth], k] > problem.forbidden
                bounds[depth, k] = without_row - work.column_dual[c] + profit[r, c] if is_open else -np.inf
            bounds[depth, width] = without_row if may_delete else -np.inf
            depth += 1
        while depth:
            i = placing[depth - 1]
            k = _next_option(rows, columns, i, bounds[depth - 1], gain_cutoff(incumbent))
            if k != FREE:
                placed = (
                    0.0 if k == DELETED else node_gain[i, k] + _placed_edges(rows, columns, edge_gain, i, k)
                )
                gained[depth] = gained[depth - 1] + placed
                break
            depth -= 1
        if not depth:
            offer_bound(incumbent, gain_cutoff(incumbent))
            return nodes
    return max_nodes


def quick_start(problem: Problem, search: Search) -> None:
    """Search for about a millisecond, which settles most of the smallest pairs."""
    search.stats["nodes"] = search_small(problem, search.incumbent, MAX_PARTIAL_MAPS)


ALGORITHM = Algorithm(quick_start=quick_start)
