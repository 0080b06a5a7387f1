"""A short depth-first search for a proof that no map gains enough. It finds no path, and may give up.

Most targets that pass the bound of stars miss the cut-off by little, and a few steps of branching show it
for far less than setting up a full search costs. The bound at each step is that of stars again, in which
an edge to a decided node is paired in full or not at all.
"""

from typing import NamedTuple

import numpy as np

from solvers.collection.catalog import LOOP, ROLES, Links
from solvers.kernels.arrays import FloatCube, FloatMatrix, Floats, Ints
from solvers.kernels.assignment import Assignment, assign, new_assignment
from solvers.kernels.jit import inner, kernel

MOST_NODES = 64  # sets of nodes are bits of one word
MOST_ENDS = 16
_OPEN, _DELETED = -2, -1


class Probe(NamedTuple):
    """Rows are decided from the last to the first. Arrays by level are indexed by the rows still open."""

    query: Links
    node_gain: FloatMatrix  # by labels, as is the next
    edge_gain: FloatMatrix
    image: Ints
    preimage: Ints
    profit: FloatCube  # by level
    child_bound: FloatMatrix  # by level and column; the column after the last stands for deleting
    gained: Floats  # by level
    star: FloatMatrix
    work: Assignment


def new_probe(query: Links, node_gain: FloatMatrix, edge_gain: FloatMatrix) -> Probe:
    rows = len(query.node_label)
    maps = np.empty(rows, np.int32), np.empty(MOST_NODES, np.int32)
    levels = np.empty((rows + 1, rows, MOST_NODES)), np.empty((rows + 1, MOST_NODES + 1)), np.empty(rows + 1)
    scratch = np.empty((MOST_ENDS, MOST_ENDS)), new_assignment(MOST_NODES, MOST_NODES)
    return Probe(query, node_gain, edge_gain, *maps, *levels, *scratch)


@inner(inline=True)
def _pair_gain(probe: Probe, target: Links, i: int, k: int, open_share: float) -> float:
    """What mapping `i` to `k` gains, with `open_share` of the edges whose other ends are both open."""
    query, star = probe.query, probe.star
    first, columns = target.end_start[k], target.end_start[k + 1] - target.end_start[k]
    rows, total, taken, clash = 0, 0.0, 0, False
    for at in range(query.end_start[i], query.end_start[i + 1]):
        end, far = query.ends[at], probe.image[query.far_node[at]]
        share = 0.5 if end % ROLES == LOOP else open_share if far == _OPEN else 1.0
        if far == _DELETED or share == 0:
            continue
        top = 0.0
        for b in range(columns):
            other, l = target.ends[first + b], target.far_node[first + b]
            meets = end % ROLES == other % ROLES and (
                probe.preimage[l] == _OPEN if far == _OPEN else far == l
            )
            star[rows, b] = share * probe.edge_gain[end // ROLES, other // ROLES] if meets else 0.0
            top = max(top, star[rows, b])
        if top > 0:
            b = 0
            while b < columns and (star[rows, b] < top or taken >> b & 1):
                b += 1
            rows, total, taken, clash = rows + 1, total + top, taken | 1 << b, clash or b == columns
    edges = assign(star, rows, columns, probe.work) if clash else total
    return probe.node_gain[query.node_label[i], target.node_label[k]] + edges


@inner(inline=True)
def _neighbors(links: Links, node: int) -> int:
    """As a set of bits."""
    bits = 0
    for at in range(links.end_start[node], links.end_start[node + 1]):
        bits |= 1 << links.far_node[at]
    return bits


@inner
def _fill_profits(probe: Probe, target: Links, level: int, changed_rows: int, changed_columns: int) -> None:
    for i in range(level):
        for k in range(len(target.node_label)):
            if probe.preimage[k] != _OPEN:
                probe.profit[level, i, k] = 0.0
            elif (changed_rows >> i | changed_columns >> k) & 1:
                probe.profit[level, i, k] = max(0.0, _pair_gain(probe, target, i, k, 0.5))
            else:
                probe.profit[level, i, k] = probe.profit[level + 1, i, k]


@inner
def _decide(probe: Probe, target: Links, i: int, k: int) -> None:
    """Step down to level `i`. Only the profits of the two nodes' neighbours change."""
    probe.gained[i] = probe.gained[i + 1]
    if k >= 0:
        probe.gained[i] += _pair_gain(probe, target, i, k, 0.0)
        probe.preimage[k] = i
    probe.image[i] = k
    _fill_profits(probe, target, i, _neighbors(probe.query, i), _neighbors(target, k) if k >= 0 else 0)


@inner(inline=True)
def _best_child(bounds: Floats, choices: int, needed: float) -> int:
    best = 0
    for k in range(choices):
        if bounds[k] > bounds[best]:
            best = k
    return best if bounds[best] >= needed else -1


@inner
def _bound_children(probe: Probe, level: int, columns: int) -> None:
    """Bound each choice for the last open row, by the prices of the best assignment of all open rows."""
    profit, work, i = probe.profit[level], probe.work, level - 1
    without = probe.gained[level] + assign(profit, level, columns, work) - work.row_price[i]
    probe.child_bound[level, columns] = without
    for k in range(columns):
        is_open = probe.preimage[k] == _OPEN
        probe.child_bound[level, k] = without + profit[i, k] - work.column_price[k] if is_open else -np.inf


@kernel
def refutes(probe: Probe, targets: Links, first: int, last: int, needed: float, steps: int) -> bool:
    """Whether every map to the graph of the nodes from `first` to `last` is shown to gain under `needed`."""
    labels, starts = targets.node_label[first:last], targets.end_start[first : last + 1]
    target = Links(labels, starts, targets.ends, targets.far_node)
    rows, columns = len(probe.image), last - first
    probe.image[:], probe.preimage[:], probe.gained[rows] = _OPEN, _OPEN, 0.0
    _fill_profits(probe, target, rows, -1, -1)
    level = rows
    for _ in range(steps):
        _bound_children(probe, level, columns)
        choice = _best_child(probe.child_bound[level], columns + 1, needed)
        while choice < 0:
            if level == rows:
                return True
            if probe.image[level] >= 0:
                probe.preimage[probe.image[level]] = _OPEN
            probe.image[level] = _OPEN
            level += 1
            choice = _best_child(probe.child_bound[level], columns + 1, needed)
        if level == 1:
            return False
        probe.child_bound[level, choice] = -np.inf
        level -= 1
        _decide(probe, target, level, choice if choice < columns else _DELETED)
    return False
