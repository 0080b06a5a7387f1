"""Depth-first search of one small pair. Rows are the nodes of the graph that has fewer."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from solvers.batches.filter_verify.branching import bar, choose_row, goes_to, place
from solvers.batches.filter_verify.graphs import Layering, SmallGraph
from solvers.batches.filter_verify.matching import BOUNDED, OUT_OF_RANGE, PARTIAL_MAP, POOL, PRUNED, rematch
from solvers.batches.filter_verify.paths import Pairing, cost_of, new_pairing
from solvers.batches.filter_verify.root import plant
from solvers.batches.filter_verify.tables import Tables, noise_in
from solvers.kernels.arrays import Ints
from solvers.kernels.jit import inner
from solvers.kernels.simd import WIDTH, but_first, first_of


class Tree(NamedTuple):
    """One thread's room."""

    stack: Annotated[Any, PARTIAL_MAP.many]  # by depth
    pool: Annotated[Any, POOL.many]
    pairing: Pairing
    best: Ints  # by row


def new_tree() -> Tree:
    return Tree(PARTIAL_MAP.new(WIDTH + 1), POOL.new(1), new_pairing(), np.empty(WIDTH, np.int32))


@inner(inline=True)
def _needed(tables: Tables, ceiling: float, limit: float) -> int:
    """The least whole gain of a map that may cost `limit` or less."""
    gain = min(max((ceiling - limit) * tables.scale, -1e9), 1e9)
    return math.ceil(gain / tables.gain_granularity) * tables.gain_granularity


@inner
def search(
    tables: Tables,
    layering: Layering,
    rows: SmallGraph,
    columns: SmallGraph,
    tree: Tree,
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
    ceiling = full_cost - noise_in(
        full_cost, rows.nodes + rows.edges + columns.nodes + columns.edges, tables.scale
    )
    limit = min(limit, 2 * full_cost - ceiling)  # the empty map is as good as any dearer one
    best, floor, needed, depth = np.inf, 0.0, _needed(tables, ceiling, limit), 0
    if not plant(tables, layering, rows, columns, tree.stack[0], pool, pairing):
        return best, floor, False
    for step in range(steps):
        state = tree.stack[depth]
        verdict = rematch(state, pool, needed)
        if verdict == OUT_OF_RANGE:
            break
        if step == 0:
            floor = ceiling - state.bound / tables.scale
        if verdict == BOUNDED and not choose_row(rows, state, pool, needed):
            rest = state.open_rows
            while rest:
                i, rest = first_of(rest), but_first(rest)
                image[i] = goes_to(state, pool, i)
            cost = cost_of(tables, rows, columns, pairing)
            if cost <= limit and cost < best:
                best, limit = cost, cost - 0.75 * tables.step
                needed = _needed(tables, ceiling, limit)
                for i in range(rows.nodes):
                    tree.best[i] = image[i]
                if best <= enough:
                    return best, floor, True
            if not state.open_rows or state.bound < needed:
                verdict = PRUNED
        if verdict == BOUNDED:
            image[state.row] = k = goes_to(state, pool, state.row)
            is_stuck = k < 0 and not state.deletable >> state.row & 1
            if is_stuck or not place(
                tables, layering, rows, columns, state, tree.stack[depth + 1], pool, pairing, k
            ):
                break
            depth += 1
            continue
        while True:
            depth -= 1
            if depth < 0:
                return best, floor, True
            state = tree.stack[depth]
            if state.bound >= needed and bar(rows, columns, state, image[state.row]):
                break
    return best, floor, False
