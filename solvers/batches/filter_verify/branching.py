"""Branches on one row: first it takes its column in the assignment, and then that pair is excluded.

The invariant is that a pair leaves `allowed` only if no completion that uses it can improve on the best map
within the limit. Reduced-cost fixing, an exhausted branch, and its twins are the three reasons.
"""

import numpy as np

from solvers.batches.filter_verify.map_cost import PairingWorkspace, pair_parallels
from solvers.batches.filter_verify.matching import (
    MAX_PROFIT,
    PartialMap,
    Pool,
    Stars,
    column_of,
    profits,
    release,
    row_dual,
)
from solvers.batches.filter_verify.small_graph import Layering, SmallGraph, twins_of
from solvers.batches.filter_verify.tables import MAX_GAIN, Tables
from solvers.kernels.arrays import U, signed
from solvers.kernels.jit import inner
from solvers.kernels.simd import (
    WIDTH,
    Vector16,
    at_most,
    below,
    but_first,
    count_of,
    filled,
    first_of,
    load,
    minus,
    plus,
    select,
    store,
)

# This is above any other score, so a row with no open edge is chosen last: the assignment is exact for it.
_ISOLATED_PENALTY = 1e6
# A gain that is cut to this must still leave the range when the lowest gain of a node is added to it.
_MAX_GROUP_GAIN = MAX_PROFIT + MAX_GAIN + 1


@inner(inline=True)
def choose_row(rows: SmallGraph, state: PartialMap, pool: Pool, gain_cutoff: int) -> bool:
    """Apply reduced-cost fixing, and set `state.row` to an open row with few options and many edges.

    A completion that uses a pair gains at most the bound less the pair's reduced cost. Return whether any
    edge between open rows is left.
    """
    rest, duals, slack = state.open_rows, load(state.dual), min(state.bound - gain_cutoff, 2**15 - 1)
    lowest, linked = np.inf, 0
    while rest:
        i, rest = first_of(rest), but_first(rest)
        reduced_cost = plus(minus(duals, profits(state, pool, i)), row_dual(state, i))
        state.allowed[i] &= state.open_columns & at_most(reduced_cost, slack)
        edges = count_of(rows.around[i] & state.open_rows)
        linked |= edges
        # Edges to placed nodes count double, which keeps the placed part connected.
        weight = 2 + 2 * count_of(rows.around[i]) - edges
        options = count_of(state.allowed[i]) + (state.deletable >> i & 1)
        score = options / weight**2 + _ISOLATED_PENALTY * (edges == 0)
        if score < lowest:
            state.row, lowest = i, score
    return linked != 0


@inner(inline=True)
def assigned_column(state: PartialMap, pool: Pool, row: int) -> int:
    """Return the row's column in the assignment, or -1 if it takes that column only to be deleted."""
    column = column_of(state, row)
    is_real = state.allowed[row] >> column & 1
    if is_real and state.deletable >> row & 1 and state.held[row] == 0:
        is_real = at_most(0, profits(state, pool, row)) >> column & 1
    return column if is_real else -1


@inner(inline=True)
def _copy(state: PartialMap, child: PartialMap) -> None:
    """Copy the assignment and the allowed pairs to a child. The caller sets its open nodes and its stars."""
    child.bound, child.deletable, child.slots = state.bound, state.deletable, state.slots
    child.free_rows = child.free_columns = 0
    child.row = -1
    store(child.dual, load(state.dual))
    store(child.held, load(state.held))
    store(child.match, load(state.match))
    store(child.owner, load(state.owner))
    store(child.slot, load(state.slot))
    for row in range(WIDTH):
        child.allowed[row] = state.allowed[row]


@inner(inline=True)
def _edge_gains(
    tables: Tables, rows: SmallGraph, columns: SmallGraph, edge: int, other: int, pairing: PairingWorkspace
) -> int:
    """Return the integer gain of two edges with their parallels, capped at `_MAX_GROUP_GAIN`."""
    if rows.has_parallels or columns.has_parallels:
        return min(pair_parallels(tables.edges, rows, columns, edge, other, pairing), _MAX_GROUP_GAIN)
    return signed(tables.edges.gain[np.uint64(rows.edge_label[edge] + columns.edge_label[other])])


@inner(inline=True)
def _gains_with_placed(
    tables: Tables,
    rows: SmallGraph,
    columns: SmallGraph,
    i: int,
    j: int,
    k: int,
    heads: int,
    pairing: PairingWorkspace,
) -> Vector16:
    """Return what the edges between `i` and `j` gain with `i` on `k`, and `j` on each of `heads`."""
    gains = filled(0)
    while heads:
        l, heads, gain = first_of(heads), but_first(heads), 0
        if not tables.directed or (rows.heads[i] >> j) & (columns.heads[k] >> l) & 1:
            gain = _edge_gains(tables, rows, columns, rows.edge_at[i, j], columns.edge_at[k, l], pairing)
        if tables.directed and (rows.heads[j] >> i) & (columns.heads[l] >> k) & 1:
            gain += _edge_gains(tables, rows, columns, rows.edge_at[j, i], columns.edge_at[l, k], pairing)
        gains = select(1 << l, gain, gains)
    return gains


@inner(inline=True)
def _shrink_stars(graph: SmallGraph, layering: Layering, node: int, before: Stars, after: Stars) -> None:
    """Write to `after` the stars without their edges to `node`, which is no longer open. -1 is no node."""
    for layer in range(layering.count):
        star_neighbors = graph.star_neighbors[layer, node & WIDTH - 1] if node >= 0 else 0
        store(after[layer], minus(load(before[layer]), select(star_neighbors, layering.weight[layer], 0)))
    for at in range(graph.repeats):
        layer, closed, neighbor = graph.repeat[at, 0], graph.repeat[at, 1], graph.repeat[at, 2]
        after[layer, neighbor] -= layering.weight[layer] * (closed == node)


@inner(inline=True)
def place_row(
    tables: Tables,
    layering: Layering,
    rows: SmallGraph,
    columns: SmallGraph,
    state: PartialMap,
    child: PartialMap,
    pool: Pool,
    pairing: PairingWorkspace,
    k: int,
) -> bool:
    """Fill `child` with the chosen row placed on `k`, or deleted for -1.

    Return False if a gain is out of range. Profits rise only in the row's neighbours. Matched profits fall
    only there, and in the rows that are matched to neighbours of `k`. Those rows are released, and the dual
    values of all others stay feasible.
    """
    i = state.row
    _copy(state, child)
    child.open_rows, child.open_columns = state.open_rows ^ (1 << i), state.open_columns
    _shrink_stars(rows, layering, i, state.row_star, child.row_star)
    _shrink_stars(columns, layering, k, state.column_star, child.column_star)
    changed, heads, excess = rows.around[i] & child.open_rows, 0, 0
    if k >= 0:
        child.bound += pool.fixed_gain[U(state.slot[i]), k] - state.held[i]
        child.open_columns ^= 1 << k
        heads, rest = columns.around[k] & child.open_columns, changed
        while rest and heads:
            j, rest = first_of(rest), but_first(rest)
            gains = _gains_with_placed(tables, rows, columns, i, j, k, heads, pairing)
            gains = plus(gains, load(pool.fixed_gain[U(state.slot[j])]))
            store(pool.fixed_gain[child.slots], gains)
            child.slot[j], child.slots = child.slots, child.slots + 1
            excess |= below(MAX_PROFIT, gains) & heads
    else:
        child.allowed[i] = 0
    while heads:
        l, heads = first_of(heads), but_first(heads)
        changed |= (1 << (state.owner[l] & WIDTH - 1)) & child.open_rows
    while changed:
        j, changed = first_of(changed), but_first(changed)
        release(child, j)
    return not excess


@inner(inline=True)
def exclude(rows: SmallGraph, columns: SmallGraph, state: PartialMap, k: int) -> bool:
    """Exclude the exhausted branch of the chosen row on `k`, or of its deletion for -1, with all its twins.

    Swapping twins changes no cost, so their branches hold nothing better. Return False if a row is left with
    no option, which exhausts `state` too.
    """
    excluded = 0 if k < 0 else twins_of(columns, k)
    twins = twins_of(rows, state.row) & state.open_rows
    if k < 0:
        state.deletable &= ~twins
    while twins:
        i, twins = first_of(twins), but_first(twins)
        state.allowed[i] &= ~excluded
        if not (state.allowed[i] & state.open_columns or state.deletable >> i & 1):
            return False
        release(state, i)
    return True
