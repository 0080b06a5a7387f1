"""Runs filter and verify on a block of pairs, which several threads may take in turn.

Each pair ends as *solved*, as *refuted* (its distance is above its cutoff), or as *hard* (left to the full
search). A pair's entry in `lower_bounds` is a true raw lower bound throughout.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from solvers.batches.filter_verify.rounding import PAIR_ROUNDING, bound_of, distance_of, limit_of
from solvers.batches.filter_verify.small_graph import (
    LAYERING,
    LAYERS,
    SMALL_GRAPH,
    choose_layers,
    is_small,
    unpack,
)
from solvers.batches.filter_verify.stars import bound_by_stars
from solvers.batches.filter_verify.tables import MAX_TABULATED_NODES, Shorts, Tables, is_tabulated
from solvers.batches.filter_verify.tree import VerifierWorkspace, new_verifier_workspace, search
from solvers.kernels.arrays import Floats, IntMatrix, Ints, Longs
from solvers.kernels.atomics import atomic_add
from solvers.kernels.clock import now
from solvers.kernels.jit import inner, kernel
from solvers.kernels.simd import WIDTH
from solvers.model.tolerance import ROUNDING, TOLERANCE

# The most pairs that one call solves, which sets the size of its output.
MAX_SOLVED = 4096

# The aims of a call.
SOLVE = 0  # find the distance of each pair that is within its cutoff, and refute the others
DECIDE = 1  # find a map for every pair, and prove on which side of the threshold its distance lies
REFUTE = 2  # only refute, and leave every distance to the method that the user chose

# A call returns after so long, so that its thread can notice a stop and save its results.
_CALL_SECONDS = 0.01
# Under `DECIDE`, a pair first gets so many steps with no cutoff. They give it a map, and often its optimum.
_OPENING_STEPS = 200
_SMALLEST_FLOAT = 5e-324


class PairBlock(NamedTuple):
    """Holds pairs of a source (row) and a target (column). A pair's *place* is its index here."""

    rows: Ints
    columns: Ints
    lower_bounds: Floats  # raw (see `rounding`); `run_block` raises them
    denominators: Floats  # under `normalize`, what each pair's cutoffs are multiplied by; else empty
    taken: Longs  # an atomic counter of the pairs taken, which may run past their number


class Cutoffs(NamedTuple):
    """Says how far one call of `run_block` takes each pair. Its threshold and cutoffs are scores."""

    aim: int
    work: int  # the budget of each pair, in steps times nodes; 0 leaves every pair to the full search
    max_solved: int  # the call returns after solving so many pairs
    threshold: float  # the user's, or infinity
    cutoff: float  # for the columns up to `last`
    last: int
    later_cutoff: float  # for later columns, which lose a tie with the k-th neighbour


class SolvedPairs(NamedTuple):
    """Holds the pairs that one call has solved."""

    place: Ints  # in the block
    distance: Floats
    lower_bound: Floats  # negated where the distance is optimal only within the tolerance
    map_size: Ints
    maps: Shorts  # end to end


class BlockWorkspace(NamedTuple):
    """Holds all memory that one thread needs for `run_block`."""

    graphs: Annotated[Any, SMALL_GRAPH.many]  # the source and the target
    layering: Annotated[Any, LAYERING.many]
    tree: VerifierWorkspace
    source_stars: IntMatrix
    target_stars: IntMatrix
    found: SolvedPairs


def new_workspace() -> BlockWorkspace:
    places, sizes = np.empty((2, MAX_SOLVED), np.int32)
    distances, bounds = np.empty((2, MAX_SOLVED))
    source_stars, target_stars = np.empty((2, MAX_TABULATED_NODES, 1 + LAYERS), np.int32)
    found = SolvedPairs(places, distances, bounds, sizes, np.empty(MAX_SOLVED * WIDTH, np.int16))
    return BlockWorkspace(
        SMALL_GRAPH.new(2), LAYERING.new(1), new_verifier_workspace(), source_stars, target_stars, found
    )


@inner
def _pairing_error(tables: Tables, workspace: BlockWorkspace) -> float:
    """Return how much more than its least cost a map of the unpacked pair may be found to cost.

    Parallel edges are paired by their gains, which have the floating-point error of larger numbers. A
    granularity hides that error.
    """
    source, target = workspace.graphs[0], workspace.graphs[1]
    if tables.cost_granularity or not (source.has_parallels or target.has_parallels):
        return 0.0
    removal = 0.0  # of the edges alone, as the nodes' costs take no part in a pairing
    for edge in range(source.edges):
        removal += source.edge_removal[edge]
    for edge in range(target.edges):
        removal += target.edge_removal[edge]
    return float(4 * ROUNDING * removal * min(source.edges, target.edges))


@inner
def _verify(
    tables: Tables, cutoffs: Cutoffs, workspace: BlockWorkspace, limit: float, threshold: float
) -> tuple[float, float, bool]:
    """Search the unpacked pair, whose `limit` and `threshold` are costs.

    Return the cost of `tree.best` (infinity if there is no map), a lower bound, and whether these settle the
    pair.
    """
    flipped = int(workspace.graphs[0].nodes > workspace.graphs[1].nodes)
    rows, columns, layering = workspace.graphs[flipped], workspace.graphs[1 - flipped], workspace.layering[0]
    best, lower_bound = np.inf, 0.0
    max_steps = 1 + cutoffs.work // max(columns.nodes, 1)
    is_opening = cutoffs.aim == DECIDE
    while True:
        if is_opening:
            search_limit, enough, steps = np.inf, 0.0, min(max_steps, _OPENING_STEPS)
        else:
            search_limit, steps = limit + _pairing_error(tables, workspace), max_steps
            enough = 0.0 if cutoffs.aim == SOLVE else limit
        cost, root_bound, ended = search(
            tables, layering, rows, columns, workspace.tree, search_limit, enough, steps
        )
        best, lower_bound = min(best, cost), max(lower_bound, root_bound)
        is_exhaustive = ended and (cost == 0 or cost > enough)
        if is_exhaustive and cost < np.inf:
            lower_bound = cost
        elif is_exhaustive:  # no map is within the limit, so the distance is above it
            lower_bound = max(lower_bound, limit + abs(limit) * ROUNDING + _SMALLEST_FLOAT)
        if not is_opening or ended or best <= limit or lower_bound > limit:
            break
        is_opening = False

    if best == np.inf:
        return best, lower_bound, cutoffs.aim != DECIDE and lower_bound > limit
    # The pair's own granularity may round such a cost to within the threshold, so the full search decides.
    is_just_above = threshold * (1 + 2 * ROUNDING) < best <= threshold * (1 + PAIR_ROUNDING)
    if cutoffs.aim == REFUTE or (is_just_above and not tables.cost_granularity):
        return best, lower_bound, False
    is_decided = cutoffs.aim == DECIDE and (best <= limit or lower_bound > limit)
    return best, lower_bound, lower_bound == best or is_decided


@inner
def _record(
    tables: Tables, workspace: BlockWorkspace, at: int, start: int, cost: float, lower_bound: float
) -> None:
    """Write the pair's distance and bound to entry `at` of `workspace.found`, and its map from `start`."""
    source, target = workspace.graphs[0], workspace.graphs[1]
    best, found = workspace.tree.best, workspace.found
    found.distance[at] = distance = distance_of(cost, tables.cost_granularity)
    found.lower_bound[at] = (
        distance if lower_bound == cost else min(bound_of(lower_bound, tables.cost_granularity), distance)
    )
    if lower_bound == cost and _pairing_error(tables, workspace):
        proved = max(distance - _pairing_error(tables, workspace), 0.0)
        found.lower_bound[at] = -proved if distance - proved <= TOLERANCE * distance else proved
    found.map_size[at], maps = source.nodes, found.maps
    flipped = source.nodes > target.nodes
    for i in range(source.nodes):
        maps[start + i] = -1 if flipped else best[i]
    if flipped:  # the rows were the target's nodes, so the map is inverted
        for k in range(target.nodes):
            if best[k] >= 0:
                maps[start + best[k]] = k


@kernel
def run_block(
    tables: Tables, block: PairBlock, cutoffs: Cutoffs, workspace: BlockWorkspace
) -> tuple[int, int, int]:
    """Take pairs from the block until it is used up, a pair is hard, or the call's time or output runs out.

    Return the number of pairs in `workspace.found`, the total length of their maps, and the place of the hard
    pair or -1.
    """
    sources, targets, layering, found = tables.sources, tables.targets, workspace.layering[0], workspace.found
    earlier_limit = limit_of(cutoffs.cutoff, tables.cost_granularity)
    later_limit = limit_of(cutoffs.later_cutoff, tables.cost_granularity)
    count, written, unpacked, until = 0, 0, -1, now() + _CALL_SECONDS
    while count < cutoffs.max_solved and now() < until:
        place = atomic_add(block.taken, 0, 1)
        if place >= len(block.rows):
            break
        row, column = block.rows[place], block.columns[place]
        limit = later_limit if column > cutoffs.last else earlier_limit
        threshold = cutoffs.threshold
        if len(block.denominators):
            cutoff = cutoffs.later_cutoff if column > cutoffs.last else cutoffs.cutoff
            limit = limit_of(cutoff * block.denominators[place], tables.cost_granularity)
            threshold *= block.denominators[place]
        if block.lower_bounds[place] > limit:
            continue
        if not (cutoffs.work and is_tabulated(sources, row) and is_tabulated(targets, column)):
            return count, written, place
        if row != unpacked:
            unpacked = row
            choose_layers(tables, row, layering)
            if is_small(sources, row):
                unpack(sources, row, tables.directed, layering, workspace.graphs[0])
        best, lower_bound, is_settled = np.inf, 0.0, False
        if is_small(sources, row) and is_small(targets, column):
            unpack(targets, column, tables.directed, layering, workspace.graphs[1])
            best, lower_bound, is_settled = _verify(tables, cutoffs, workspace, limit, threshold)
        elif limit < np.inf and cutoffs.aim != DECIDE:
            own, others, pairing = workspace.source_stars, workspace.target_stars, workspace.tree.pairing
            lower_bound = bound_by_stars(tables, layering, row, column, own, others, pairing)
            is_settled = lower_bound > limit
        if not is_settled:
            # Even an optimum is a sum that rounding may have raised.
            margin = 0.0
            if lower_bound == best:
                margin = PAIR_ROUNDING * best + _pairing_error(tables, workspace)
            block.lower_bounds[place] = max(block.lower_bounds[place], lower_bound - margin)
            return count, written, place
        block.lower_bounds[place] = max(block.lower_bounds[place], lower_bound)
        if best < np.inf:
            found.place[count] = place
            _record(tables, workspace, count, written, best, lower_bound)
            count, written = count + 1, written + found.map_size[count]
    return count, written, -1
