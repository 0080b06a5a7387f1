"""Finds cuts that keep a cycle from being mapped, in fractions, onto a path.

The relaxation can spread a cycle along a path and keep nearly all of its edges, where a map loses one. Take a
cycle `C` of one graph, a node `r` on it, and a set `K` of the other graph's nodes. Unless the cycle is mapped
onto a cycle, the edges that it keeps within `K` form a forest, so

    sum of z[e, f] for e in C and f within K  <=  sum of x[i, k] for i in C other than r, and k in K

For each way to map `C` onto a cycle of the other graph, one `z` is left out of the sum, which makes that hold
for every map. This needs all of the other graph's cycles of that length.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arcs import reverse_arcs
from solvers.kernels.arrays import Bools, FloatMatrix, Floats, Indices, IntMatrix, Ints, U
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import Cuts, Relaxation
from solvers.model.problem import Adjacency, arc_between

# These limit the time spent on cuts. Where the cycles or the steps are too many, the length is lowered.
_MAX_LENGTH, _MAX_LENGTH_IF_DENSE = 14, 4
_MAX_CYCLES = 64
_STEPS_PER_NODE = 400
_DENSE_MEAN_DEGREE = 3
_MIN_VIOLATION = 0.1  # every cut slows the steps, so one that is barely violated is left out
_NEGLIGIBLE = 1e-3  # the iterate is not accurate below this


class Cycles(NamedTuple):
    """Holds all cycles of one graph up to `max_length`, each as a row of arcs in the order of a walk."""

    adjacency: Adjacency
    reverse: Ints  # by arc, the opposite one
    arcs: IntMatrix
    lengths: Ints
    max_length: int


@kernel
def is_dense(graph: Adjacency) -> bool:
    """Return whether the graph is likely to have too many cycles to list the long ones."""
    return len(graph.kind) >= _DENSE_MEAN_DEGREE * len(graph.kind_at)


@inner(allocates=True)
def _list_cycles(graph: Adjacency, max_length: int, arcs: IntMatrix, lengths: Ints) -> int:
    """List the cycles depth first from their lowest nodes. Return their number, or -1 if too many."""
    nodes, count = len(graph.kind_at), 0
    path, walked, on_path = (
        np.empty(max_length, np.int32),
        np.empty(max_length, np.int32),
        np.zeros(nodes, np.bool_),
    )
    steps = _STEPS_PER_NODE * nodes
    for first in range(nodes):
        depth, path[0], walked[0] = 0, first, graph.start[first] - 1
        while depth >= 0:
            walked[depth] += 1
            if walked[depth] == graph.start[path[depth] + 1]:
                on_path[path[depth]] = False
                depth -= 1
                continue
            node, steps = graph.neighbor[walked[depth]], steps - 1
            closes = node == first and depth > 1 and path[1] < path[depth]
            if steps < 0 or (closes and count == len(lengths)):
                return -1
            if closes:
                for at in range(depth + 1):
                    arcs[count, at] = walked[at]
                lengths[count] = depth + 1
                count += 1
            elif node > first and not on_path[node] and depth + 1 < max_length:
                depth += 1
                path[depth], walked[depth], on_path[node] = node, graph.start[node] - 1, True
    return count


@kernel(allocates=True)
def cycles_of(graph: Adjacency) -> Cycles:
    """Return all cycles up to a length that is lowered until they are few enough to list."""
    arcs, lengths = np.empty((_MAX_CYCLES, _MAX_LENGTH), np.int32), np.empty(_MAX_CYCLES, np.int32)
    max_length = _MAX_LENGTH_IF_DENSE if is_dense(graph) else _MAX_LENGTH
    while True:
        count = _list_cycles(graph, max_length, arcs, lengths) if max_length > 2 else 0
        if count >= 0:
            break
        max_length -= 1 + max_length // 7  # longer steps from long lengths save attempts
    return Cycles(graph, reverse_arcs(graph.start, graph.neighbor), arcs, lengths[:count], max_length)


@inner(allocates=True)
def _z_by_arcs(lp: Relaxation, own: Cycles, other: Cycles, node: Indices, far: Indices) -> IntMatrix:
    """Return the table that gives, for an arc of each graph, the `z` that maps one onto the other, or -1."""
    z_at = np.empty((len(own.reverse), len(other.reverse)), np.int32)
    for a in range(len(own.reverse)):
        for b in range(len(other.reverse)):
            z_at[a, b] = -1
    for t in range(len(lp.z)):
        tail, head = lp.owner[lp.links[4 * t]], lp.owner[lp.links[4 * t + 2]]
        a, b = (
            arc_between(own.adjacency, node[tail], node[head]),
            arc_between(other.adjacency, far[tail], far[head]),
        )
        z_at[a, b] = z_at[own.reverse[a], other.reverse[b]] = t
    return z_at


@inner
def _break_embeddings(lp: Relaxation, other: Cycles, laid: IntMatrix) -> None:
    """Remove from `laid` the smallest `z` of each way to map the whole cycle onto a cycle of `other`.

    `laid[at, arc]` is the `z` that maps the cycle's arc number `at` onto `arc`, or -1.
    """
    length = len(laid)
    for cycle in range(len(other.lengths)):
        if other.lengths[cycle] != length:
            continue
        for turn in range(2 * length):  # each rotation, forwards and then backwards
            least, place, least_arc = np.inf, -1, -1
            for at in range(length):
                forwards = other.arcs[cycle, (turn + at) % length]
                arc = forwards if turn < length else other.reverse[other.arcs[cycle, (turn - at) % length]]
                if laid[at, arc] < 0:
                    place = -1
                    break
                if place < 0 or lp.z[laid[at, arc]] < least:
                    least, place, least_arc = lp.z[laid[at, arc]], at, arc
            if place >= 0:
                laid[place, least_arc] = -1


@inner
def _peel(graph: Adjacency, z_sum: Floats, x_sum: Floats, surplus: Floats, order: Ints) -> tuple[float, int]:
    """Search greedily for `K` by removing nodes, first those whose edges have the least `z` for their `x`.

    Return the greatest violation on the way, and how many nodes of `order` had been removed by then.
    """
    count, violation = 0, 0.0
    for k in range(len(x_sum)):
        surplus[k] = -x_sum[k]
        for arc in range(graph.start[k], graph.start[k + 1]):
            surplus[k] += z_sum[arc]
        violation += (surplus[k] - x_sum[k]) / 2
        order[count] = k
        count += x_sum[k] > _NEGLIGIBLE
    max_violation, removed = violation, 0
    for step in range(count):
        least, place = np.inf, step
        for at in range(step, count):
            ratio = surplus[U(order[at])] / x_sum[U(order[at])]
            if ratio < least:
                least, place = ratio, at
        k = order[place]
        order[place], order[step] = order[step], k
        violation -= surplus[k]
        for arc in range(graph.start[k], graph.start[k + 1]):
            surplus[graph.neighbor[arc]] -= z_sum[arc]
        if violation > max_violation + _NEGLIGIBLE:
            max_violation, removed = violation, step + 1
    return max_violation, removed


@inner(allocates=True)
def _most_violated(
    lp: Relaxation, other: Cycles, laid: IntMatrix, x_value: FloatMatrix, inside: Bools
) -> int:
    """Return the place of `r` in the cycle's most violated cut, with `K` in `inside`; or -1 if none is.

    `x_value` has the `x` by place on the cycle and by node of the other graph.
    """
    length, nodes = x_value.shape
    z_sum, x_sum, surplus = np.zeros(len(other.reverse)), np.empty(nodes), np.empty(nodes)
    order = np.empty(nodes + 1, np.int32)
    for at in range(length):
        for arc in range(len(z_sum)):
            if laid[at, arc] >= 0:
                z_sum[arc] += lp.z[laid[at, arc]]
                z_sum[other.reverse[arc]] += lp.z[laid[at, arc]]
    max_violation, choice = _MIN_VIOLATION, -1
    for root in range(length):
        for k in range(nodes):
            x_sum[k] = -x_value[root, k]
            for at in range(length):
                x_sum[k] += x_value[at, k]
        violation, removed = _peel(other.adjacency, z_sum, x_sum, surplus, order)
        if violation > max_violation:
            max_violation, choice = violation, root
            for k in range(nodes):
                inside[k] = True
            for at in range(removed):
                inside[order[at]] = False
    return choice


@kernel(allocates=True)
def _add_cuts(
    lp: Relaxation, own: Cycles, other: Cycles, node: Indices, far: Indices, cuts: Cuts, count: int
) -> int:
    """Append the cuts for the cycles of `own` while they fit, and return the new number of cuts.

    For each `x`, `node` has its end in the graph of `own`, and `far` its end in the other.
    """
    z_at, nodes = _z_by_arcs(lp, own, other, node, far), len(other.adjacency.kind_at)
    x_at, inside = np.zeros((len(own.adjacency.kind_at), nodes), np.int32), np.empty(nodes, np.bool_)
    for t in range(len(lp.x)):
        if lp.real[t]:
            x_at[node[t], far[t]] = t + 1  # 0 stands for none
    for length in range(3, min(own.max_length, other.max_length) + 1):
        laid, x_value = np.empty((length, len(other.reverse)), np.int32), np.empty((length, nodes))
        for cycle in range(len(own.lengths)):
            end = np.int64(cuts.start[2 * count])
            if own.lengths[cycle] != length or end + laid.size + x_value.size > len(cuts.term):
                continue
            for at in range(length):
                arc = own.arcs[cycle, at]
                for b in range(len(other.reverse)):
                    laid[at, b] = z_at[arc, b]
                for k in range(nodes):
                    t = x_at[own.adjacency.neighbor[arc], k]
                    x_value[at, k] = lp.x[t - 1] if t else 0.0
            _break_embeddings(lp, other, laid)
            root = _most_violated(lp, other, laid, x_value, inside)
            if root < 0:
                continue
            for at in range(length):
                for b in range(len(other.reverse)):
                    cuts.term[end], cuts.weight[end] = laid[at, b], 1
                    is_inside = (
                        inside[other.adjacency.neighbor[b]]
                        and inside[other.adjacency.neighbor[other.reverse[b]]]
                    )
                    end += is_inside and laid[at, b] >= 0
            cuts.start[2 * count + 1] = end
            for at in range(length):
                if at == root:
                    continue
                for k in range(nodes):
                    t = x_at[own.adjacency.neighbor[own.arcs[cycle, at]], k]
                    cuts.term[end], cuts.weight[end] = t - 1, -1
                    end += inside[k] and t > 0
            cuts.start[2 * count + 2] = end
            count += 1
    return count


def with_cycle_cuts(lp: Relaxation, rows: Cycles, columns: Cycles) -> Cuts:
    """Return the cuts of `lp`, followed by those that its iterate violates."""
    count, cycles = len(lp.cuts.dual), len(rows.lengths) + len(columns.lengths)
    # The cuts may make a step twice as slow, and any single one of them fits.
    capacity = max(0, len(lp.x) + len(lp.y) + len(lp.z) - len(lp.cuts.term))
    capacity += _MAX_LENGTH * (len(rows.reverse) + len(columns.reverse) + len(lp.column_dual))
    cuts = Cuts(
        np.append(lp.cuts.start, np.zeros(2 * cycles, np.uint32)),
        np.append(lp.cuts.term, np.zeros(capacity, np.uint32)),
        np.append(lp.cuts.weight, np.zeros(capacity, np.float32)),
        np.append(lp.cuts.dual, np.zeros(cycles, np.float32)),
    )
    for own, other, node, far in ((rows, columns, lp.row, lp.column), (columns, rows, lp.column, lp.row)):
        if len(own.lengths) and other.max_length > 2:
            count = _add_cuts(lp, own, other, node, far, cuts, count)
    end = cuts.start[2 * count]
    return Cuts(cuts.start[: 2 * count + 1], cuts.term[:end], cuts.weight[:end], cuts.dual[:count])
