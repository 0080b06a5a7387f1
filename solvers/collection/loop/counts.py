"""The first two filters of one query's targets: by their sizes, and by their counts in each layer."""

from typing import Annotated, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from solvers.collection.loop.tables import GROUPS, Elements, Tables, is_priced, noise_in, size_of
from solvers.kernels.arrays import Bools, Floats, Ints, U
from solvers.kernels.jit import inner, kernel
from solvers.kernels.lanes import WIDTH, dot, filled, load, plus, smaller
from solvers.model.tolerance import ROUNDING

ShortMatrix = Annotated[NDArray[np.int16], types.int16[:, ::1]]

_WEIGHT, _COUNT = 0, 1


class Profile(NamedTuple):
    """The query's groups each have a lane: those of nodes in the first half, those of edges in the second."""

    query: ShortMatrix  # the lanes' weights, and the query's counts
    node_lanes: ShortMatrix  # by target label, what one such element counts
    edge_lanes: ShortMatrix
    removal: Floats  # of the query's nodes, and of its edges


def new_profile(tables: Tables, row: int) -> Profile:
    nodes, edges, _ = tables.targets
    query, node_lanes, edge_lanes = (
        np.zeros((n, WIDTH), np.int16) for n in (2, len(nodes.removal), len(edges.removal))
    )
    profile = Profile(query, node_lanes, edge_lanes, np.zeros(2))
    _fill_profile(tables, row, profile, np.empty(GROUPS + 1, np.int32))
    return profile


@inner
def _fill_lanes(
    own: Elements,
    others: Elements,
    weight: Ints,
    row: int,
    first: int,
    query: ShortMatrix,
    lanes: ShortMatrix,
    lane_of: Ints,
) -> float:
    for group in range(GROUPS + 1):
        lane_of[group] = -1
    used, removal = 0, 0.0
    for element in range(own.start[row], own.start[row + 1]):
        label = own.label[own.sort[element]]
        removal += own.removal[label]
        for level in range(len(weight)):
            group = own.group[label, level]
            if group < GROUPS:
                if lane_of[group] < 0:
                    lane_of[group] = first + used % (WIDTH // 2)
                    used += 1
                query[_WEIGHT, lane_of[group]] = max(query[_WEIGHT, lane_of[group]], weight[level])
                query[_COUNT, lane_of[group]] += 1
    for label in range(len(lanes)):
        for level in range(len(weight)):
            if lane_of[others.group[label, level]] >= 0:
                lanes[label, lane_of[others.group[label, level]]] += 1
    return removal


@kernel
def _fill_profile(tables: Tables, row: int, profile: Profile, lane_of: Ints) -> None:
    own, others, query = tables.sources, tables.targets, profile.query
    if is_priced(own, row):
        profile.removal[0] = _fill_lanes(
            own.nodes, others.nodes, tables.nodes.weight, row, 0, query, profile.node_lanes, lane_of
        )
        profile.removal[1] = _fill_lanes(
            own.edges, others.edges, tables.edges.weight, row, WIDTH // 2, query, profile.edge_lanes, lane_of
        )


@inner(inline=True)
def _surplus_cost(own: Elements, others: Elements, row: int, column: int) -> float:
    surplus = size_of(own, row) - size_of(others, column)
    return max(surplus * own.cheapest, -surplus * others.cheapest)


@inner(inline=True)
def _affordable(limit: float, elements: Elements) -> int:
    """No more of them can be removed within `limit`."""
    return int(min(limit / elements.cheapest * (1 + 8 * ROUNDING), 2.0**31)) if elements.cheapest else 2**31


@inner(inline=True)
def _by_sizes(tables: Tables, row: int, column: int) -> float:
    nodes = _surplus_cost(tables.sources.nodes, tables.targets.nodes, row, column)
    return (nodes + _surplus_cost(tables.sources.edges, tables.targets.edges, row, column)) * (
        1 - 4 * ROUNDING
    )


@kernel
def sift_by_sizes(tables: Tables, row: int, columns: Ints, limit: float, kept: Ints, floors: Floats) -> int:
    """Lists the columns that may be within `limit`, with their floors. Returns how many.

    The elements that one graph has more of than the other must be removed.
    """
    found, own, others = 0, tables.sources, tables.targets
    nodes, edges = size_of(own.nodes, row), size_of(own.edges, row)
    # Most targets fail on one of these, which takes no floats.
    fewest, most = nodes - _affordable(limit, own.nodes), nodes + _affordable(limit, others.nodes)
    fewest_edges, most_edges = edges - _affordable(limit, own.edges), edges + _affordable(limit, others.edges)
    for column in columns:
        kept[U(found)] = column
        found += (np.uint64(size_of(others.nodes, column) - fewest) <= np.uint64(most - fewest)) & (
            np.uint64(size_of(others.edges, column) - fewest_edges) <= np.uint64(most_edges - fewest_edges)
        )
    candidates, found = found, 0
    for at in range(candidates):
        column = kept[at]
        kept[U(found)], floors[U(found)] = column, _by_sizes(tables, row, column)
        found += floors[U(found)] <= limit
    return found


@inner(inline=True)
def _counted(
    own: Elements, others: Elements, row: int, column: int, profile: Profile, is_edge: int, scale: float
) -> float:
    """A lower bound on what the nodes cost, or the edges."""
    lanes = profile.edge_lanes if is_edge else profile.node_lanes
    counts, full_cost = filled(0), profile.removal[is_edge]
    for element in range(others.start[column], others.start[column + 1]):
        label = U(others.label[U(others.sort[np.uint64(element)])])
        counts, full_cost = plus(counts, load(lanes[label])), full_cost + others.removal[label]
    gain = dot(smaller(counts, load(profile.query[_COUNT])), load(profile.query[_WEIGHT]))
    return full_cost - gain / scale - noise_in(full_cost, size_of(own, row) + size_of(others, column), scale)


@kernel
def sift(
    tables: Tables,
    row: int,
    profile: Profile,
    columns: Ints,
    floors: Floats,
    is_counted: Bools,
    limit: float,
    places: Ints,
) -> int:
    """Lists the places whose floor is within `limit`, once their counts have raised it. Returns how many."""
    own, others, found = tables.sources, tables.targets, 0
    for at in range(len(columns)):
        places[U(found)] = at
        found += floors[at] <= limit
    if not is_priced(own, row):
        return found
    kept = 0
    for place in places[:found]:
        at, column = U(place), U(columns[U(place)])
        if not is_counted[at] and is_priced(others, column):
            nodes = _counted(own.nodes, others.nodes, row, column, profile, 0, tables.scale)
            edges = _surplus_cost(own.edges, others.edges, row, column) * (1 - 4 * ROUNDING)
            if nodes + edges <= limit:
                edges = max(edges, _counted(own.edges, others.edges, row, column, profile, 1, tables.scale))
                is_counted[at] = True
            floors[at] = max(floors[at], nodes + edges)
        places[U(kept)] = at
        kept += floors[at] <= limit
    return kept
