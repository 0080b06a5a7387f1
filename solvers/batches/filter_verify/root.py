"""Sets up the empty map of a small pair, from which its search starts."""

import numpy as np

from solvers.batches.filter_verify.map_cost import PairingWorkspace, pair_parallels
from solvers.batches.filter_verify.matching import MAX_PROFIT, PartialMap, Pool
from solvers.batches.filter_verify.small_graph import Layering, SmallGraph
from solvers.batches.filter_verify.tables import FORBIDDEN, Tables
from solvers.kernels.jit import inner
from solvers.kernels.simd import below, count_of, equal, filled, load, plus, store


@inner(inline=True)
def _first_bits(count: int) -> int:
    """Return the set of the first `count` nodes."""
    return -1 if count == 64 else ~(-1 << count)


@inner
def _deletable(tables: Tables, rows: SmallGraph, columns: SmallGraph, root: PartialMap) -> int:
    """Return the set of rows whose deletion the search must consider.

    A column is *harmless* for a row if their node gain is not negative. If a row has as many harmless columns
    as there are rows that may take one, itself included, then one is free whenever it is deleted. Moving it
    there loses nothing, because no edge gain is negative.
    """
    deletable = 0
    for i in range(rows.nodes):
        harmless, competitors = 0, 0
        for k in range(columns.nodes):
            harmless |= (not tables.nodes.loses[rows.label[i] + columns.label[k]]) << k
        for j in range(rows.nodes):
            competitors += j == i or root.allowed[j] & harmless != 0
        deletable |= (competitors > count_of(harmless)) << i
    return deletable


@inner
def _add_loops(
    tables: Tables,
    rows: SmallGraph,
    columns: SmallGraph,
    i: int,
    pool: Pool,
    slot: int,
    pairing: PairingWorkspace,
) -> None:
    """Add the gain of row `i`'s loops to its fixed gain, for each column that has loops too."""
    for k in range(columns.nodes):
        if columns.heads[k] >> k & 1 and pool.fixed_gain[slot, k] != FORBIDDEN:
            gain = pair_parallels(
                tables.edges, rows, columns, rows.edge_at[i, i], columns.edge_at[k, k], pairing
            )
            pool.fixed_gain[slot, k] = min(pool.fixed_gain[slot, k] + gain, MAX_PROFIT + 1)


@inner
def start_search(
    tables: Tables,
    layering: Layering,
    rows: SmallGraph,
    columns: SmallGraph,
    root: PartialMap,
    pool: Pool,
    pairing: PairingWorkspace,
) -> bool:
    """Fill `root` with the empty map, and return False if a profit may be out of range.

    All rows start unmatched. Those with the same label and no loop share one slot of fixed gains.
    """
    own, every, excess = _first_bits(rows.nodes), _first_bits(columns.nodes), 0
    pool.layers, root.bound, root.slots, root.row = layering.count, 0, 1, -1
    root.open_rows, root.open_columns, root.free_rows, root.free_columns = own, every, every, every
    store(root.dual, 0)
    store(root.slot, 0)
    for i in range(rows.nodes):
        has_loop = rows.heads[i] >> i & 1
        label = -1 if has_loop else rows.label[i]
        slot = 1  # slot 0 is for the dummy rows
        while slot < root.slots and (has_loop or pool.made_for[slot] != label):
            slot += 1
        if slot == root.slots:
            root.slots, pool.made_for[slot] = slot + 1, label
            for k in range(columns.nodes):
                pool.fixed_gain[slot, k] = tables.nodes.gain[np.uint64(rows.label[i] + columns.label[k])]
            if has_loop:
                _add_loops(tables, rows, columns, i, pool, slot, pairing)
                excess |= below(MAX_PROFIT, load(pool.fixed_gain[slot])) & every
        root.slot[i], root.allowed[i] = slot, every & ~equal(load(pool.fixed_gain[slot]), FORBIDDEN)
    for i in range(rows.nodes, columns.nodes):
        root.allowed[i] = 0
    root.deletable = every & ~own
    if tables.some_nodes_lose:
        root.deletable |= _deletable(tables, rows, columns, root)
    row_stars = column_stars = filled(0)
    for layer in range(pool.layers):
        store(root.row_star[layer], load(rows.star[layer]))
        store(root.column_star[layer], load(columns.star[layer]))
        row_stars = plus(row_stars, load(rows.star[layer]))
        column_stars = plus(column_stars, load(columns.star[layer]))
    excess |= below(MAX_PROFIT, row_stars) | below(MAX_PROFIT, column_stars)
    return not excess
