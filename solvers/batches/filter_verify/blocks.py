"""The loop itself: threads take the pairs of a block in turn, and leave each solved, refuted or hard."""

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

MAX_SOLVED = 4096
SOLVE, DECIDE, REFUTE = range(3)
_CALL_SECONDS = 0.01
# A pair that only has to be decided gets so many steps towards its optimum first.
_OPENING_STEPS = 200


class PairBlock(NamedTuple):
    rows: Ints
    columns: Ints
    lower_bounds: Floats  # lower bounds, which the loop raises
    taken: Longs  # one number: how many pairs, and a few more at the end


class Cutoffs(NamedTuple):
    """Pairs above their cut-off are refuted, unless the aim is to `DECIDE`. To `REFUTE` solves none."""

    aim: int
    work: int  # for each pair: steps times nodes
    max_solved: int
    threshold: float  # the user's
    cutoff: float
    last: int  # later columns have the next cut-off
    later_cutoff: float


class SolvedPairs(NamedTuple):
    """The pairs that one call has solved."""

    place: Ints  # in the block
    distance: Floats
    lower_bound: Floats  # signed as in the records
    map_size: Ints
    maps: Shorts  # end to end


class BlockWorkspace(NamedTuple):
    """For one thread."""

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
def _verify(
    tables: Tables, cutoffs: Cutoffs, workspace: BlockWorkspace, limit: float
) -> tuple[float, float, bool]:
    """Of the unpacked pair: the cost of `tree.best` or infinity, a lower bound, and whether they do."""
    flipped = int(workspace.graphs[0].nodes > workspace.graphs[1].nodes)
    rows, columns, layering = workspace.graphs[flipped], workspace.graphs[1 - flipped], workspace.layering[0]
    best, lower_bound, threshold = np.inf, 0.0, cutoffs.threshold * (1 + 2 * ROUNDING)
    allowed = 1 + cutoffs.work // max(columns.nodes, 1)
    for is_opening in range(int(cutoffs.aim == DECIDE), -1, -1):
        enough = 0.0 if is_opening or cutoffs.aim == SOLVE else limit
        steps = min(allowed, _OPENING_STEPS) if is_opening else allowed
        cost, root, ended = search(
            tables, layering, rows, columns, workspace.tree, np.inf if is_opening else limit, enough, steps
        )
        best, lower_bound = min(best, cost), max(lower_bound, root)
        if ended and (cost == 0 or cost > enough):
            lower_bound = cost if cost < np.inf else max(lower_bound, limit + abs(limit) * ROUNDING + 5e-324)
        if ended or best <= limit or lower_bound > limit:
            break
    if best == np.inf:
        return best, lower_bound, cutoffs.aim != DECIDE and lower_bound > limit
    is_near_threshold = not tables.cost_granularity and threshold < best <= cutoffs.threshold * (
        1 + PAIR_ROUNDING
    )
    is_decided = cutoffs.aim == DECIDE and (best <= limit or lower_bound > limit)
    return (
        best,
        lower_bound,
        cutoffs.aim != REFUTE and not is_near_threshold and (lower_bound == best or is_decided),
    )


@inner
def _record(
    tables: Tables, workspace: BlockWorkspace, at: int, start: int, cost: float, lower_bound: float
) -> None:
    source, target, best, found = (
        workspace.graphs[0],
        workspace.graphs[1],
        workspace.tree.best,
        workspace.found,
    )
    found.distance[at] = distance = distance_of(cost, tables.cost_granularity)
    found.lower_bound[at] = (
        distance if lower_bound == cost else min(bound_of(lower_bound, tables.cost_granularity), distance)
    )
    if lower_bound == cost and not tables.cost_granularity and (source.has_parallels or target.has_parallels):
        # Parallel edges were paired by their gains, which have the rounding of larger numbers.
        rounding_error = 4 * ROUNDING * (source.removal + target.removal) * min(source.edges, target.edges)
        proved = max(distance - rounding_error, 0.0)
        found.lower_bound[at] = -proved if distance - proved <= TOLERANCE * distance else proved
    found.map_size[at], maps = source.nodes, found.maps
    flipped = source.nodes > target.nodes
    for i in range(source.nodes):
        maps[start + i] = -1 if flipped else best[i]
    for k in range(target.nodes if flipped else 0):
        if best[k] >= 0:
            maps[start + best[k]] = k


@kernel
def run_block(
    tables: Tables, block: PairBlock, cutoffs: Cutoffs, workspace: BlockWorkspace
) -> tuple[int, int, int]:
    """Goes on for a moment, or up to a pair that needs a full search.

    Returns the number of pairs in `workspace.found`, the length of their maps, and the hard pair's place or -1.
    """
    sources, targets, layering, found = tables.sources, tables.targets, workspace.layering[0], workspace.found
    limits = (
        limit_of(cutoffs.cutoff, tables.cost_granularity),
        limit_of(cutoffs.later_cutoff, tables.cost_granularity),
    )
    count, written, unpacked, until = 0, 0, -1, now() + _CALL_SECONDS
    while count < cutoffs.max_solved and now() < until:
        place = atomic_add(block.taken, 0, 1)
        if place >= len(block.rows):
            break
        row, column = block.rows[place], block.columns[place]
        limit = limits[1] if column > cutoffs.last else limits[0]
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
            best, lower_bound, is_settled = _verify(tables, cutoffs, workspace, limit)
        elif limit < np.inf and cutoffs.aim != DECIDE:
            stars, pairing = (workspace.source_stars, workspace.target_stars), workspace.tree.pairing
            lower_bound = bound_by_stars(tables, layering, row, column, stars[0], stars[1], pairing)
            is_settled = lower_bound > limit
        if not is_settled:
            # Even an optimum is a sum that rounding may have raised.
            margin = PAIR_ROUNDING * lower_bound if lower_bound == best else 0.0
            block.lower_bounds[place] = max(block.lower_bounds[place], lower_bound - margin)
            return count, written, place
        block.lower_bounds[place] = max(block.lower_bounds[place], lower_bound)
        if best < np.inf:
            found.place[count] = place
            _record(tables, workspace, count, written, best, lower_bound)
            count, written = count + 1, written + found.map_size[count]
    return count, written, -1
