"""Filters one query's targets by two lower bounds: from their sizes, and from their counts in each layer.

Nodes and edges are bounded apart, and the two bounds add up. The counts apply the cover of `tables`. Each
*layer* here is one lane of a vector, which counts one of the query's groups, or several under their greatest
weight.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from solvers.batches.filter_verify.tables import (
    GROUPS,
    ElementTable,
    Tables,
    is_tabulated,
    rounding_error_bound,
    size_of,
)
from solvers.kernels.arrays import Bools, Floats, Ints, U
from solvers.kernels.jit import inner, kernel
from solvers.kernels.simd import HALF_WIDTH, dot, half_filled, load_half, plus, prefetch, smaller
from solvers.model.tolerance import ROUNDING

ShortMatrix = Annotated[NDArray[np.int16], types.int16[:, ::1]]

_COUNTS, _WEIGHTS = -2, -1  # the last two rows of a profile's lanes
# Memory is prefetched so many targets ahead: enough to hide its latency, and few enough to stay in the cache.
_AHEAD = 6
# Three cache lines of 16 nodes cover a usual molecule.
_PREFETCHED_LINES, _NODES_PER_LINE = 3, 16


class CountProfile(NamedTuple):
    """Holds what the filter by counts needs of one query, for nodes and for edges.

    The lanes have a row for each target label, with what one such element adds to each layer's count. The
    last two rows have the query's own counts, and the layers' weights.
    """

    node_lanes: ShortMatrix
    edge_lanes: ShortMatrix
    removal: Floats  # of the query's nodes, and of its edges


def new_profile(tables: Tables, row: int) -> CountProfile:
    """Return the profile of the query `row`. It is all zeros if that graph is not tabulated."""
    nodes, edges = tables.targets.nodes, tables.targets.edges
    node_lanes, edge_lanes = (
        np.zeros((len(each.removal) + 2, HALF_WIDTH), np.int16) for each in (nodes, edges)
    )
    profile = CountProfile(node_lanes, edge_lanes, np.zeros(2))
    _fill_profile(tables, row, profile, np.empty(GROUPS + 1, np.int32))
    return profile


@inner
def _fill_lanes(
    own: ElementTable, others: ElementTable, weight: Ints, row: int, lanes: ShortMatrix, lane_of: Ints
) -> float:
    """Fill a profile's lanes for the query's nodes, or its edges. Return the cost of removing them all."""
    for group in range(GROUPS + 1):
        lane_of[group] = -1
    used, removal = 0, 0.0
    for element in range(own.start[row], own.start[row + 1]):
        label = own.label[own.attribute_set[element]]
        removal += own.removal[label]
        for level in range(len(weight)):
            group = own.group[label, level]
            if group < GROUPS:
                if lane_of[group] < 0:
                    lane_of[group] = used % HALF_WIDTH
                    used += 1
                lanes[_WEIGHTS, lane_of[group]] = max(lanes[_WEIGHTS, lane_of[group]], weight[level])
                lanes[_COUNTS, lane_of[group]] += 1
    for label in range(len(others.removal)):
        for level in range(len(weight)):
            if lane_of[others.group[label, level]] >= 0:
                lanes[label, lane_of[others.group[label, level]]] += 1
    return removal


@kernel
def _fill_profile(tables: Tables, row: int, profile: CountProfile, lane_of: Ints) -> None:
    own, others, removal = tables.sources, tables.targets, profile.removal
    if is_tabulated(own, row):
        removal[0] = _fill_lanes(
            own.nodes, others.nodes, tables.nodes.weight, row, profile.node_lanes, lane_of
        )
        removal[1] = _fill_lanes(
            own.edges, others.edges, tables.edges.weight, row, profile.edge_lanes, lane_of
        )


@inner(inline=True)
def _surplus_cost(own: ElementTable, others: ElementTable, row: int, column: int) -> float:
    """Return the least cost of removing the elements that one graph has more of than the other."""
    surplus = size_of(own, row) - size_of(others, column)
    return max(surplus * own.cheapest, -surplus * others.cheapest)


@inner(inline=True)
def _affordable(limit: float, elements: ElementTable) -> int:
    """Return an upper bound on how many of these elements can be removed within `limit`."""
    return int(min(limit / elements.cheapest * (1 + 8 * ROUNDING), 2.0**31)) if elements.cheapest else 2**31


@inner(inline=True)
def _is_between(count: int, fewest: int, most: int) -> bool:
    """Return whether `fewest <= count <= most`, in one comparison: a count below the range wraps around."""
    return bool(np.uint64(count - fewest) <= np.uint64(most - fewest))


@inner(inline=True)
def _by_sizes(tables: Tables, row: int, column: int) -> float:
    """Return the lower bound from the numbers of nodes and edges, less its floating-point error."""
    nodes = _surplus_cost(tables.sources.nodes, tables.targets.nodes, row, column)
    edges = _surplus_cost(tables.sources.edges, tables.targets.edges, row, column)
    return (nodes + edges) * (1 - 4 * ROUNDING)


@kernel
def filter_by_sizes(
    tables: Tables, row: int, columns: Ints, limit: float, kept: Ints, lower_bounds: Floats
) -> int:
    """Write the columns whose bound by sizes is within `limit` to `kept`, and return how many there are.

    `lower_bounds` gets their bounds, in the same order.
    """
    found, own, others = 0, tables.sources, tables.targets
    nodes, edges = size_of(own.nodes, row), size_of(own.edges, row)
    # Most targets fail one of these integer tests. Both loops write every column, and keep it by counting
    # it, because a branch here would be hard to predict.
    fewest, most = nodes - _affordable(limit, own.nodes), nodes + _affordable(limit, others.nodes)
    fewest_edges, most_edges = edges - _affordable(limit, own.edges), edges + _affordable(limit, others.edges)
    for column in columns:
        kept[U(found)] = column
        nodes_fit = _is_between(size_of(others.nodes, column), fewest, most)
        found += nodes_fit & _is_between(size_of(others.edges, column), fewest_edges, most_edges)
    candidates, found = found, 0
    for at in range(candidates):
        column = kept[at]
        kept[U(found)], lower_bounds[U(found)] = column, _by_sizes(tables, row, column)
        found += lower_bounds[U(found)] <= limit
    return found


@inner(inline=True)
def _counted(
    own: ElementTable,
    others: ElementTable,
    row: int,
    column: int,
    profile: CountProfile,
    is_edge: int,
    scale: float,
) -> float:
    """Return the lower bound from the counts in each layer, on the cost of the nodes or of the edges."""
    lanes = profile.edge_lanes if is_edge else profile.node_lanes
    counts, full_cost = half_filled(0), profile.removal[is_edge]
    elements = range(np.uint64(others.start[column]), np.uint64(others.start[column + 1]))
    for element in elements:
        counts = plus(counts, load_half(lanes[U(others.label[U(others.attribute_set[element])])]))
    if others.cheapest == others.most_expensive:
        full_cost += others.cheapest * size_of(others, column)
    else:
        for element in elements:
            full_cost += others.removal[U(others.label[U(others.attribute_set[element])])]
    gain = dot(smaller(counts, load_half(lanes[_COUNTS])), load_half(lanes[_WEIGHTS]))
    error = rounding_error_bound(full_cost, size_of(own, row) + size_of(others, column), scale)
    return full_cost - gain / scale - error


@kernel
def filter_by_counts(
    tables: Tables,
    row: int,
    profile: CountProfile,
    columns: Ints,
    lower_bounds: Floats,
    is_counted: Bools,
    limits: Floats,
    places: Ints,
) -> int:
    """Write the places in `columns` whose bound is within their limit to `places`, and return their number.

    `limits` has one for each target, or one for all. A bound that is within its limit so far is first raised
    by the counts, in `lower_bounds`. `is_counted` marks the targets that were counted in full, which a later
    call with greater limits need not count again.
    """
    own, others, found = tables.sources, tables.targets, 0
    stride = len(limits) > 1
    for at in range(len(columns)):
        places[U(found)] = at
        found += lower_bounds[at] <= limits[U(at * stride)]
    if not is_tabulated(own, row):
        return found
    kept = 0
    for turn in range(found):
        # The targets lie far apart, and waiting for memory would take most of the time.
        prefetch(others.nodes.start, columns[U(places[min(turn + 2 * _AHEAD, found - 1)])])
        first = others.nodes.start[U(columns[U(places[min(turn + _AHEAD, found - 1)])])]
        for line in range(_PREFETCHED_LINES):
            prefetch(others.nodes.attribute_set, first + _NODES_PER_LINE * line)
        at = U(places[turn])
        column, limit = U(columns[at]), limits[U(at * stride)]
        if not is_counted[at] and is_tabulated(others, column):
            nodes = _counted(own.nodes, others.nodes, row, column, profile, 0, tables.scale)
            edges = _surplus_cost(own.edges, others.edges, row, column) * (1 - 4 * ROUNDING)
            if nodes + edges <= limit:  # the edges are counted only if the nodes do not settle it
                edges = max(edges, _counted(own.edges, others.edges, row, column, profile, 1, tables.scale))
                is_counted[at] = True
            lower_bounds[at] = max(lower_bounds[at], nodes + edges)
        places[U(kept)] = at
        kept += lower_bounds[at] <= limit
    return kept
