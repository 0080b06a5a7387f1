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

    side: Adjacency
    partner: Ints  # by node: a node of the other graph, FREE or DELETED
    place: Ints  # by free node: its row or column in the assignment
    free: IntMatrix  # by place: the node, the number of its free arcs, and their kinds


@inner(allocates=True)
def _placement(side: Adjacency) -> Placement:
    nodes = len(side.kind_at)
    partner = np.empty(nodes, np.int32)
    for node in range(nodes):
        partner[node] = FREE
    return Placement(side, partner, np.empty(nodes, np.int32), np.empty((nodes, nodes + 2), np.int32))


@inner
def _list_free(graph: Placement) -> int:
    """Fill `place` and `free` for the nodes that are free, and return their number."""
    side, count = graph.side, 0
    for node in range(len(graph.partner)):
        if graph.partner[node] == FREE:
            arcs = 0
            for arc in range(U(side.start[node]), U(side.start[node + 1])):
                graph.free[count, 2 + arcs] = side.kind[arc]
                arcs += graph.partner[U(side.neighbor[arc])] == FREE
            graph.place[node], graph.free[count, 0], graph.free[count, 1] = count, node, arcs
            count += 1
    return count


@inner
def _fill_profits(
    rows: Placement,
    columns: Placement,
    n: int,
    m: int,
    node_gain: FloatMatrix,
    edge_gain: FloatMatrix,
    profit: FloatMatrix,
) -> None:
    """Bound what each of the `n` free rows would gain on each of the `m` free columns."""
    for r in range(n):
        i, arcs = U(rows.free[r, 0]), rows.free[r, 1]
        for c in range(m):
            total = top = 0.0
            for b in range(columns.free[c, 1]):
                best = 0.0
                for a in range(arcs):
                    best = max(best, edge_gain[U(rows.free[r, 2 + a]), U(columns.free[c, 2 + b])])
                total, top = total + best, max(top, best)
            profit[r, c] = node_gain[i, U(columns.free[c, 0])] + min(total, arcs * top) / 2
        for arc in range(U(rows.side.start[i]), U(rows.side.start[i + 1])):
            l = rows.partner[U(rows.side.neighbor[arc])]
            if l >= 0:
                for other in range(U(columns.side.start[U(l)]), U(columns.side.start[U(l + 1)])):
                    k = U(columns.side.neighbor[other])
                    if columns.partner[k] == FREE:
                        back = U(rows.side.kind_at[U(rows.side.neighbor[arc]), i])
                        profit[r, U(columns.place[k])] += edge_gain[back, U(columns.side.kind[other])]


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
    for arc in range(rows.side.start[i], rows.side.start[i + 1]):
        l = rows.partner[rows.side.neighbor[arc]]
        if l >= 0:
            total += edge_gain[rows.side.kind[arc], columns.side.kind_at[k, l]]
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
    rows = _placement(problem.target if flipped else problem.source)
    columns = _placement(problem.source if flipped else problem.target)
    node_gain, edge_gain = _oriented(problem.node_gain, flipped), _oriented(problem.edge_gain, flipped)
    size, width = node_gain.shape
    # With no negative gain, some best map deletes no row.
    may_delete = False
    for at in range(size * width):
        may_delete |= node_gain[at // width, at % width] < 0
    ints, floats = np.empty((5, width), np.int32), np.empty((4, width + 1), np.float64)
    work = Assignment(ints[0], ints[1], floats[0], floats[1], floats[2], ints[2], ints[3])
    profit, image = np.empty((size, width), np.float64), np.empty(len(problem.node_gain), np.int32)
    # By depth: the row being placed, the gain before it, and the bound of each option not yet tried.
    placing, gained, bounds = ints[4], floats[3], np.empty((size, width + 1), np.float64)
    depth, gained[0] = 0, 0.0
    for nodes in range(1, max_nodes):
        n, m = _list_free(rows), _list_free(columns)
        _fill_profits(rows, columns, n, m, node_gain, edge_gain, profit)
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
