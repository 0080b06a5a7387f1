"""Chooses the pair of nodes to branch on, and applies decisions to the variables."""

import numpy as np

from solvers.kernels.arrays import Floats, Indices, Ints, signed
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.methods.auto.proof.restriction import restricted
from solvers.model.problem import Adjacency, Problem, arc_between, degree

_PROPAGATION_ROUNDS = 4  # how many edges away a pair's score still counts
_NEGLIGIBLE = 1e-3  # the iterate is not accurate below this
_BASE_DEGREE = 0.3  # so that a pair without inner neighbours still has a score
_TINY = 1e-6  # avoids a division by 0
_TIE_BREAK = 1e-12  # where no `x` is fractional, the greatest wins
_BASE_FRACTIONALITY = 0.03  # for when every edge is kept or lost, and only nodes are fractional


@inner
def _inner_degree(graph: Adjacency, node: int) -> int:
    """Return the number of the node's neighbours that are not leaves."""
    count = 0
    for arc in range(graph.start[node], graph.start[node + 1]):
        count += degree(graph, graph.neighbor[arc]) > 1
    return count


@inner(allocates=True)
def _fractionality(graph: Adjacency, lp: Relaxation, node: Indices) -> Floats:
    """Return, for each node, how far its edges are from being either kept or lost in the iterate."""
    kept, fractionality = np.zeros(len(graph.kind)), np.zeros(len(graph.kind_at))
    for t in range(len(lp.z)):
        if lp.z[t] > _NEGLIGIBLE:
            a, b = node[lp.owner[lp.links[4 * t]]], node[lp.owner[lp.links[4 * t + 2]]]
            kept[arc_between(graph, min(a, b), max(a, b))] += lp.z[t]
    for tail in range(len(fractionality)):
        for arc in range(graph.start[tail], graph.start[tail + 1]):
            spread = max(0.0, kept[arc] * (1 - kept[arc]))
            fractionality[tail] += spread
            fractionality[graph.neighbor[arc]] += spread
    return fractionality


@kernel(allocates=True)
def choose_pair(oriented: Problem, lp: Relaxation) -> tuple[int, int]:
    """Return the row and column of an `x` amid many fractional ones, or -1 twice if all rows are decided.

    Each `x` starts from how fractional and how well connected it is, and collects its neighbours' scores
    along the `z` that they share, because deciding it decides them too. Pairs whose edges are kept in
    part count most: where all are kept in full, `x` is only spread over places that are equally good.
    """
    xs = len(lp.x)
    x_value, score, spread = np.empty(xs, np.float64), np.empty(xs, np.float64), np.zeros(xs, np.float64)
    in_row, in_column = (
        _fractionality(oriented.source, lp, lp.row),
        _fractionality(oriented.target, lp, lp.column),
    )
    for t in range(xs):
        x_value[t], score[t] = min(lp.x[t], 1.0) if lp.x[t] > 0 else 0.0, 0.0
        if lp.real[t] and x_value[t] > 0:
            inner_degree = min(
                _inner_degree(oriented.source, lp.row[t]), _inner_degree(oriented.target, lp.column[t])
            )
            score[t] = x_value[t] * (1 - x_value[t]) * (inner_degree + _BASE_DEGREE) ** 2
            score[t] *= in_row[lp.row[t]] + in_column[lp.column[t]] + _BASE_FRACTIONALITY
    for _ in range(_PROPAGATION_ROUNDS):
        for t in range(len(lp.z)):
            if lp.z[t] > _NEGLIGIBLE:
                a, b = lp.owner[lp.links[4 * t]], lp.owner[lp.links[4 * t + 2]]
                coupling = min(1.0, lp.z[t] / (max(x_value[a], x_value[b]) + _TINY)) / 2
                spread[a] += coupling * score[b]
                spread[b] += coupling * score[a]
        for t in range(xs):
            score[t], spread[t] = score[t] + spread[t], 0.0
    best, choice = -1.0, (-1, -1)
    for t in range(xs):
        i, k = signed(lp.row[t]), signed(lp.column[t])
        if lp.real[t] and lp.row_start[i + 1] - lp.row_start[i] > 1:
            merit = score[t] * np.sqrt(x_value[t] * (1 - x_value[t])) + _TIE_BREAK * x_value[t]
            merit *= in_row[i] + in_column[k] + _BASE_FRACTIONALITY
            if merit > best:
                best, choice = merit, (i, k)
    return choice


@kernel(allocates=True)
def with_decisions(lp: Relaxation, decisions: Ints) -> Relaxation:
    """Return a copy of `lp` without the variables that the decisions exclude.

    Each `Decision` is written as `matched`, the numbers of its rows and of its columns, and then those.
    """
    keep_x, keep_z, at = np.empty(len(lp.x), np.bool_), np.empty(len(lp.z), np.bool_), 0
    for keep in (keep_x, keep_z):
        for t in range(len(keep)):
            keep[t] = True
    while at < len(decisions):
        matched, first_column = decisions[at], at + 3 + decisions[at + 1]
        end = first_column + decisions[at + 2]
        rows, columns = np.zeros(len(lp.row_dual), np.bool_), np.zeros(len(lp.column_dual), np.bool_)
        for place in range(at + 3, end):
            marks = rows if place < first_column else columns
            if not 0 <= decisions[place] < len(marks):  # it may come from a stored checkpoint
                raise IndexError("a decision names a node that the graph lacks")
            marks[decisions[place]] = True
        for t in range(len(keep_x)):
            in_rows, in_columns = rows[lp.row[t]], columns[lp.column[t]]
            chosen = in_rows and in_columns and lp.real[t]
            if matched:
                keep_x[t] &= chosen or not (in_rows or in_columns)
            else:
                keep_x[t] &= not chosen
        at = end
    return restricted(lp, keep_x, keep_z)
