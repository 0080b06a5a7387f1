"""Depth-first search of one small pair. Rows are the nodes of the graph that has fewer."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from solvers.batches.filter_verify.branching import assigned_column, choose_row, exclude, place_row
from solvers.batches.filter_verify.map_cost import PairingWorkspace, cost_of, new_pairing_workspace
from solvers.batches.filter_verify.matching import BOUNDED, OUT_OF_RANGE, PARTIAL_MAP, POOL, PRUNED, rematch
from solvers.batches.filter_verify.root import start_search
from solvers.batches.filter_verify.small_graph import Layering, SmallGraph
from solvers.batches.filter_verify.tables import Tables, rounding_error_bound
from solvers.kernels.arrays import Ints
from solvers.kernels.jit import inner
from solvers.kernels.simd import WIDTH, but_first, first_of


class VerifierWorkspace(NamedTuple):
    """One thread's room."""

    stack: Annotated[Any, PARTIAL_MAP.many]  # by depth
    pool: Annotated[Any, POOL.many]
    pairing: PairingWorkspace
    best: Ints  # by row


def new_verifier_workspace() -> VerifierWorkspace:
    return VerifierWorkspace(
        PARTIAL_MAP.new(WIDTH + 1), POOL.new(1), new_pairing_workspace(), np.empty(WIDTH, np.int32)
    )


@inner(inline=True)
def _gain_cutoff(tables: Tables, base_cost: float, limit: float) -> int:
    """The least whole gain of a map that may cost `limit` or less."""
    gain = min(max((base_cost - limit) * tables.scale, -1e9), 1e9)
    return math.ceil(gain / tables.gain_granularity) * tables.gain_granularity


@inner
def search(
    tables: Tables,
    layering: Layering,
    rows: SmallGraph,
    columns: SmallGraph,
    tree: VerifierWorkspace,
    limit: float,
    enough: float,
    steps: int,
) -> tuple[float, float, bool]:
    """The cheapest map that costs `limit` or less goes to `tree.best`. Ends early at one within `enough`.

    Returns its cost or infinity, a lower bound from the root, and False if it gave up. Only whole gains
    prune, and only true costs choose, so rounding them up can cost time and nothing else.
    """
    pool, pairing, image = tree.pool[0], tree.pairing, tree.pairing.image
    full_cost = rows.removal + columns.removal
    base_cost = full_cost - rounding_error_bound(
        full_cost, rows.nodes + rows.edges + columns.nodes + columns.edges, tables.scale
    )
    limit = min(limit, 2 * full_cost - base_cost)  # the empty map is as good as any dearer one
    best, lower_bound, gain_cutoff, depth = np.inf, 0.0, _gain_cutoff(tables, base_cost, limit), 0
    if not start_search(tables, layering, rows, columns, tree.stack[0], pool, pairing):
        return best, lower_bound, False
    for visited in range(steps):
        state = tree.stack[depth]
        verdict = rematch(state, pool, gain_cutoff)
        if verdict == OUT_OF_RANGE:
            break
        if visited == 0:
            lower_bound = base_cost - state.bound / tables.scale
        if verdict == BOUNDED and not choose_row(rows, state, pool, gain_cutoff):
            rest = state.open_rows
            while rest:
                i, rest = first_of(rest), but_first(rest)
                image[i] = assigned_column(state, pool, i)
            cost = cost_of(tables, rows, columns, pairing)
            if cost <= limit and cost < best:
                best, limit = cost, cost - 0.75 * tables.cost_granularity
                gain_cutoff = _gain_cutoff(tables, base_cost, limit)
                for i in range(rows.nodes):
                    tree.best[i] = image[i]
                if best <= enough:
                    return best, lower_bound, True
            if not state.open_rows or state.bound < gain_cutoff:
                verdict = PRUNED
        if verdict == BOUNDED:
            image[state.row] = k = assigned_column(state, pool, state.row)
            is_stuck = k < 0 and not state.deletable >> state.row & 1
            if is_stuck or not place_row(
                tables, layering, rows, columns, state, tree.stack[depth + 1], pool, pairing, k
            ):
                break
            depth += 1
            continue
        while True:
            depth -= 1
            if depth < 0:
                return best, lower_bound, True
            state = tree.stack[depth]
            if state.bound >= gain_cutoff and exclude(rows, columns, state, image[state.row]):
                break
    return best, lower_bound, False
