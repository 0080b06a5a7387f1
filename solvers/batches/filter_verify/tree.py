"""Verifies one small pair by depth-first branch and bound. Rows are the nodes of the graph that has fewer.

Only integer gains prune, and only exact costs choose a map. A branch is pruned when its bound is below the
gain cutoff, which every map within the limit reaches. So rounding the gains up can cost time, and cannot lose
a map.
"""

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

# A cutoff beyond this is beyond any sum of integer gains, and is clamped so that it converts to an integer.
_MAX_GAIN_CUTOFF = 1e9
# A better map is cheaper by the granularity. The other quarter of it is left for floating-point error.
_MIN_IMPROVEMENT = 0.75


class VerifierWorkspace(NamedTuple):
    """Holds the memory of one thread's depth-first search."""

    stack: Annotated[Any, PARTIAL_MAP.many]  # by depth
    pool: Annotated[Any, POOL.many]
    pairing: PairingWorkspace
    best: Ints  # the incumbent: by row, a column or -1


def new_verifier_workspace() -> VerifierWorkspace:
    return VerifierWorkspace(
        PARTIAL_MAP.new(WIDTH + 1), POOL.new(1), new_pairing_workspace(), np.empty(WIDTH, np.int32)
    )


@inner(inline=True)
def _gain_cutoff(tables: Tables, base_cost: float, limit: float) -> int:
    """Return the least integer gain of a map that may cost `limit` or less.

    `base_cost` is the full cost less the rounding error bound. So cost >= base_cost - gain / scale, and the
    gain is a multiple of the gain granularity.
    """
    gain = min(max((base_cost - limit) * tables.scale, -_MAX_GAIN_CUTOFF), _MAX_GAIN_CUTOFF)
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
    """Search for the cheapest map that costs `limit` or less, and write it to `tree.best`.

    Return its cost (infinity if none was found), the lower bound at the root, and whether the search ended.
    It ends when no branch is left, or at a map that costs `enough` or less. It gives up after `steps` partial
    maps, or when a number is out of range.
    """
    pool, pairing, image = tree.pool[0], tree.pairing, tree.pairing.image
    full_cost = rows.removal + columns.removal
    base_cost = full_cost - rounding_error_bound(
        full_cost, rows.nodes + rows.edges + columns.nodes + columns.edges, tables.scale
    )
    # The empty map costs `full_cost`, so nothing above that and its error is of interest.
    limit = min(limit, 2 * full_cost - base_cost)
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
            # No edge is open, so the assignment is the best completion by integer gains. Another may be
            # cheaper by exact costs, so the branching goes on unless the new cutoff prunes it.
            rest = state.open_rows
            while rest:
                i, rest = first_of(rest), but_first(rest)
                image[i] = assigned_column(state, pool, i)
            cost = cost_of(tables, rows, columns, pairing)
            if cost <= limit and cost < best:
                best, limit = cost, cost - _MIN_IMPROVEMENT * tables.cost_granularity
                gain_cutoff = _gain_cutoff(tables, base_cost, limit)
                for i in range(rows.nodes):
                    tree.best[i] = image[i]
                if best <= enough:
                    return best, lower_bound, True
            if not state.open_rows or state.bound < gain_cutoff:
                verdict = PRUNED
        if verdict == BOUNDED:
            image[state.row] = k = assigned_column(state, pool, state.row)
            # The assignment may have had to use a pair that is not allowed.
            is_stuck = k < 0 and not state.deletable >> state.row & 1
            if is_stuck or not place_row(
                tables, layering, rows, columns, state, tree.stack[depth + 1], pool, pairing, k
            ):
                break
            depth += 1
            continue
        while True:  # backtrack to the deepest partial map that has a branch left
            depth -= 1
            if depth < 0:
                return best, lower_bound, True
            state = tree.stack[depth]
            if state.bound >= gain_cutoff and exclude(rows, columns, state, image[state.row]):
                break
    return best, lower_bound, False
