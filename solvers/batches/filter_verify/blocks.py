"""The loop itself: threads take the pairs of a block in turn, and leave each solved, refuted or hard."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from solvers.batches.filter_verify.graphs import (
    LAYERING,
    LAYERS,
    SMALL_GRAPH,
    choose_layers,
    is_small,
    unpack,
)
from solvers.batches.filter_verify.rounding import BLUR, bound_of, distance_of, limit_of
from solvers.batches.filter_verify.stars import bound_by_stars
from solvers.batches.filter_verify.tables import MAX_NODES, Shorts, Tables, is_priced
from solvers.batches.filter_verify.tree import Tree, new_tree, search
from solvers.kernels.arrays import Floats, IntMatrix, Ints, Longs
from solvers.kernels.atomics import atomic_add
from solvers.kernels.clock import now
from solvers.kernels.jit import inner, kernel
from solvers.kernels.simd import WIDTH
from solvers.model.tolerance import ROUNDING, TOLERANCE

MAX_FOUND = 4096
SOLVE, DECIDE, REFUTE = range(3)
_CALL_SECONDS = 0.01
# A pair that only has to be decided gets so many steps towards its optimum first.
_OPENING_STEPS = 200


class Block(NamedTuple):
    rows: Ints
    columns: Ints
    floors: Floats  # lower bounds, which the loop raises
    taken: Longs  # one number: how many pairs, and a few more at the end


class Terms(NamedTuple):
    """Pairs above their cut-off are refuted, unless the aim is to `DECIDE`. To `REFUTE` solves none."""

    aim: int
    work: int  # for each pair: steps times nodes
    most_found: int
    threshold: float  # the user's
    cutoff: float
    last: int  # later columns have the next cut-off
    later_cutoff: float


class Found(NamedTuple):
    """The pairs that one call has solved."""

    place: Ints  # in the block
    distance: Floats
    lower_bound: Floats  # signed as in the records
    map_size: Ints
    maps: Shorts  # end to end


class Room(NamedTuple):
    """For one thread."""

    graphs: Annotated[Any, SMALL_GRAPH.many]  # the source and the target
    layering: Annotated[Any, LAYERING.many]
    tree: Tree
    source_stars: IntMatrix
    target_stars: IntMatrix
    found: Found


def new_room() -> Room:
    places, sizes = np.empty((2, MAX_FOUND), np.int32)
    distances, bounds = np.empty((2, MAX_FOUND))
    source_stars, target_stars = np.empty((2, MAX_NODES, 1 + LAYERS), np.int32)
    found = Found(places, distances, bounds, sizes, np.empty(MAX_FOUND * WIDTH, np.int16))
    return Room(SMALL_GRAPH.new(2), LAYERING.new(1), new_tree(), source_stars, target_stars, found)


@inner
def _settle(tables: Tables, terms: Terms, room: Room, limit: float) -> tuple[float, float, bool]:
    """Of the unpacked pair: the cost of `tree.best` or infinity, a lower bound, and whether they do."""
    flipped = int(room.graphs[0].nodes > room.graphs[1].nodes)
    rows, columns, layering = room.graphs[flipped], room.graphs[1 - flipped], room.layering[0]
    best, floor, threshold = np.inf, 0.0, terms.threshold * (1 + 2 * ROUNDING)
    allowed = 1 + terms.work // max(columns.nodes, 1)
    for is_opening in range(int(terms.aim == DECIDE), -1, -1):
        enough = 0.0 if is_opening or terms.aim == SOLVE else limit
        steps = min(allowed, _OPENING_STEPS) if is_opening else allowed
        cost, root, ended = search(
            tables, layering, rows, columns, room.tree, np.inf if is_opening else limit, enough, steps
        )
        best, floor = min(best, cost), max(floor, root)
        if ended and (cost == 0 or cost > enough):
            floor = cost if cost < np.inf else max(floor, limit + abs(limit) * ROUNDING + 5e-324)
        if ended or best <= limit or floor > limit:
            break
    if best == np.inf:
        return best, floor, terms.aim != DECIDE and floor > limit
    is_blurred = not tables.step and threshold < best <= terms.threshold * (1 + BLUR)
    is_decided = terms.aim == DECIDE and (best <= limit or floor > limit)
    return best, floor, terms.aim != REFUTE and not is_blurred and (floor == best or is_decided)


@inner
def _record(tables: Tables, room: Room, at: int, start: int, cost: float, floor: float) -> None:
    source, target, best, found = room.graphs[0], room.graphs[1], room.tree.best, room.found
    found.distance[at] = distance = distance_of(cost, tables.step)
    found.lower_bound[at] = distance if floor == cost else min(bound_of(floor, tables.step), distance)
    if floor == cost and not tables.step and (source.has_parallels or target.has_parallels):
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
def run_block(tables: Tables, block: Block, terms: Terms, room: Room) -> tuple[int, int, int]:
    """Goes on for a moment, or up to a pair that needs a full search.

    Returns the number of pairs in `room.found`, the length of their maps, and the hard pair's place or -1.
    """
    sources, targets, layering, found = tables.sources, tables.targets, room.layering[0], room.found
    limits = limit_of(terms.cutoff, tables.step), limit_of(terms.later_cutoff, tables.step)
    count, written, unpacked, until = 0, 0, -1, now() + _CALL_SECONDS
    while count < terms.most_found and now() < until:
        place = atomic_add(block.taken, 0, 1)
        if place >= len(block.rows):
            break
        row, column = block.rows[place], block.columns[place]
        limit = limits[1] if column > terms.last else limits[0]
        if block.floors[place] > limit:
            continue
        if not (terms.work and is_priced(sources, row) and is_priced(targets, column)):
            return count, written, place
        if row != unpacked:
            unpacked = row
            choose_layers(tables, row, layering)
            if is_small(sources, row):
                unpack(sources, row, tables.directed, layering, room.graphs[0])
        best, floor, is_settled = np.inf, 0.0, False
        if is_small(sources, row) and is_small(targets, column):
            unpack(targets, column, tables.directed, layering, room.graphs[1])
            best, floor, is_settled = _settle(tables, terms, room, limit)
        elif limit < np.inf and terms.aim != DECIDE:
            stars, pairing = (room.source_stars, room.target_stars), room.tree.pairing
            floor = bound_by_stars(tables, layering, row, column, stars[0], stars[1], pairing)
            is_settled = floor > limit
        if not is_settled:
            # Even an optimum is a sum that rounding may have raised.
            slip = BLUR * floor if floor == best else 0.0
            block.floors[place] = max(block.floors[place], floor - slip)
            return count, written, place
        block.floors[place] = max(block.floors[place], floor)
        if best < np.inf:
            found.place[count] = place
            _record(tables, room, count, written, best, floor)
            count, written = count + 1, written + found.map_size[count]
    return count, written, -1
