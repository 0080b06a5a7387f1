"""All that the loop reads: the graphs, and the costs by label, both exactly and as small whole gains.

A whole gain is the true one times `Tables.scale`, rounded up, so sums of them bound true gains from above.

*Layers* cover a table of gains by rectangles. On each level, labels fall into groups, and no pair gains more
than the weights of the levels on which it shares a group. So no pairing of two sets of elements gains more
than the sum, over all groups, of the weight times the smaller of the two counts. Under equality of labels,
that is the best pairing's gain exactly.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from solvers.kernels.arrays import Bools, Floats, IntMatrix, Ints, Longs, U, signed
from solvers.kernels.jit import inner, kernel
from solvers.model.tolerance import ROUNDING

Shorts = Annotated[NDArray[np.int16], types.int16[::1]]

# Larger graphs have no labels in the tables, and are bounded by their sizes alone.
MAX_TABULATED_NODES, MAX_TABULATED_EDGES = 256, 4000
MAX_GAIN = 4000
FORBIDDEN = -12_000
LEVELS, GROUPS = 6, 255  # the group after the last is none
# Gains that are whole but for rounding must not go up a unit. `rounding_error_bound` allows for it.
CEILING_SLACK = 1e-6


class ElementTable(NamedTuple):
    """The nodes, or the edges, of one side. Removing is deleting in a source, and inserting in a target."""

    start: Longs  # by graph
    size: Ints
    attribute_set: Ints
    label: Ints  # by sort
    removal: Floats  # by label
    group: IntMatrix  # by label and level
    cheapest: float  # removal in any graph, as are the next two
    typical: float
    dearest: float
    stride: int  # of a label, in `SubstitutionTable`


class GraphTables(NamedTuple):
    nodes: ElementTable
    edges: ElementTable
    ends: Ints


class SubstitutionTable(NamedTuple):
    """For nodes or for edges. A pair of labels is at the sum of each label times its side's stride."""

    substitute: Floats
    gain: Shorts  # even; never below 0 for edges
    loses: Bools  # whether the true gain is below 0
    weight: Ints  # by level


class Tables(NamedTuple):
    sources: GraphTables
    targets: GraphTables
    nodes: SubstitutionTable
    edges: SubstitutionTable
    directed: bool
    some_nodes_lose: bool
    scale: float
    gain_granularity: int  # divides every whole gain
    cost_granularity: float  # divides every cost, or is 0


@inner(inline=True)
def size_of(elements: ElementTable, graph: int) -> int:
    return signed(elements.size[U(graph)])


@inner(inline=True)
def is_tabulated(graphs: GraphTables, graph: int) -> bool:
    return (
        size_of(graphs.nodes, graph) <= MAX_TABULATED_NODES
        and size_of(graphs.edges, graph) <= MAX_TABULATED_EDGES
    )


@inner(inline=True)
def rounding_error_bound(full_cost: float, elements: int, scale: float) -> float:
    """What to take off a bound that is `full_cost` less some whole gains."""
    return (elements + 4) * (4 * ROUNDING * full_cost + 2 * CEILING_SLACK / scale)


@inner(inline=True)
def _root(parent: Ints, label: int) -> int:
    while parent[label] != label:
        parent[label] = parent[parent[label]]
        label = parent[label]
    return label


@kernel
def fill_groups(gain: Shorts, rows: int, above: Ints, parent: Ints, group: IntMatrix) -> None:
    """Source labels come first. A level joins the labels of the pairs that gain more than its `above`."""
    labels, count = len(parent), 0
    columns = labels - rows
    for level in range(len(above)):
        for label in range(labels):
            parent[label], group[label, level] = label, GROUPS
        for a in range(rows):
            root = _root(parent, a)
            for b in range(columns):
                if gain[a * columns + b] > above[level]:
                    parent[_root(parent, rows + b)], group[root, level] = root, 0
        for label in range(labels):
            if parent[label] == label and group[label, level] == 0:
                group[label, level] = count % GROUPS  # two groups as one are still a cover
                count += 1
        for label in range(labels):
            group[label, level] = group[_root(parent, label), level]
