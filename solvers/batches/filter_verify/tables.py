"""Holds all that the kernels read: the graphs, and the costs by label, both exactly and as integer gains.

The bounds rest on two invariants, which docs/filter-verify.md derives. Write g for the gain of a pair of
labels (delete + insert - substitute, and at least 0 for edges), and G for its integer gain.

Rounding: G >= scale * g - 2 * CEILING_SLACK. So for any map of two graphs,

    cost >= full_cost - (sum of G over its pairs of elements) / scale - rounding_error_bound

Cover: on each *level*, the labels fall into *groups*, and G is at most the total weight of the levels on
which the two labels share a group. So for any pairing of two sets of elements,

    sum of G <= sum over groups of weight * min(count in the one set, count in the other)

Where only equal labels gain anything, and all gain the same, the best pairing reaches that bound.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from solvers.kernels.arrays import Bools, Floats, IntMatrix, Ints, Longs, U, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.union_find import find_root
from solvers.model.tolerance import ROUNDING

Shorts = Annotated[NDArray[np.int16], types.int16[::1]]

# Larger graphs are bounded by their sizes alone. The limits keep one assignment of stars quick, and a graph's
# counts within 16 bits: `LEVELS * MAX_TABULATED_EDGES` is below 2**15.
MAX_TABULATED_NODES, MAX_TABULATED_EDGES = 256, 4000
# No integer gain is larger in magnitude. Half of `matching.MAX_PROFIT` leaves room for nodes of high degree.
MAX_GAIN = 4000
# The integer gain of a pair that must not be matched. It is far below any other, and far from overflow.
FORBIDDEN = -12_000
# More levels bound unequal gains more tightly, and take more time for each element.
LEVELS = 6
# Groups are numbered modulo this, so that they fit a byte. The number `GROUPS` itself stands for no group.
GROUPS = 255
# This is subtracted before rounding up, so that a gain that is an integer but for its floating-point error
# stays that integer. `rounding_error_bound` allows for it.
CEILING_SLACK = 1e-6


class ElementTable(NamedTuple):
    """Holds the nodes, or the edges, of all sources or of all targets.

    To remove an element is to delete it from a source, or to insert it in a target.
    """

    start: Longs  # by graph
    size: Ints  # by graph
    attribute_set: Ints  # by element
    label: Ints  # by attribute set
    removal: Floats  # by label
    group: IntMatrix  # by label and level
    # The least, the mean and the greatest cost of removal, over all labels of the side, tabulated or not.
    cheapest: float
    typical: float
    most_expensive: float
    stride: int  # of a label, in `SubstitutionTable`


class GraphTables(NamedTuple):
    """Holds all sources, or all targets."""

    nodes: ElementTable
    edges: ElementTable
    ends: Ints  # two nodes for each edge
    max_nodes: int  # of a graph whose labels are in the tables: `MAX_TABULATED_NODES`, or -1 if none are


class SubstitutionTable(NamedTuple):
    """Holds the costs and gains of all pairs of node labels, or of edge labels.

    A pair is at the sum of each label times its side's stride, so a lookup need not know which is the source.
    """

    substitute: Floats  # the exact cost
    gain: Shorts  # the integer gain: even, and never below 0 for edges
    loses: Bools  # whether the true gain is below 0
    weight: Ints  # by level


class Tables(NamedTuple):
    """Holds both sides' graphs, and the costs of the labels in the graphs that it was built for."""

    sources: GraphTables
    targets: GraphTables
    nodes: SubstitutionTable
    edges: SubstitutionTable
    directed: bool
    some_nodes_lose: bool  # whether any pair of node labels has a negative gain
    scale: float  # units of integer gain per unit of cost
    gain_granularity: int  # divides every integer gain
    cost_granularity: float  # divides every cost that a tabulated pair may pay, or is 0


@inner(inline=True)
def size_of(elements: ElementTable, graph: int) -> int:
    return signed(elements.size[U(graph)])


@inner(inline=True)
def is_tabulated(graphs: GraphTables, graph: int) -> bool:
    """Return whether the graph is small enough to have its labels in the tables."""
    return (
        size_of(graphs.nodes, graph) <= graphs.max_nodes
        and size_of(graphs.edges, graph) <= MAX_TABULATED_EDGES
    )


@inner(inline=True)
def rounding_error_bound(full_cost: float, elements: int, scale: float) -> float:
    """Return what to subtract from `full_cost - integer gains / scale` to make it a true lower bound.

    `elements` counts the nodes and edges of both graphs. Each may add the floating-point error of a few sums
    of at most `full_cost`, and the slack of one integer gain. The further four cover the bound's own
    arithmetic.
    """
    return (elements + 4) * (4 * ROUNDING * full_cost + 2 * CEILING_SLACK / scale)


@kernel
def fill_groups(gain: Shorts, rows: int, above: Ints, parent: Ints, group: IntMatrix) -> None:
    """Fill `group` with each label's group on each level, or with `GROUPS` where it is in none.

    A level's groups are the connected components of the pairs that gain more than its entry in `above`. The
    `rows` source labels are numbered first, and then the target's. `parent` is scratch space.
    """
    labels, count = len(parent), 0
    columns = labels - rows
    for level in range(len(above)):
        for label in range(labels):
            parent[label], group[label, level] = label, GROUPS
        for a in range(rows):
            root = find_root(parent, a)
            for b in range(columns):
                if gain[a * columns + b] > above[level]:
                    parent[find_root(parent, rows + b)], group[root, level] = root, 0
        for label in range(labels):
            if parent[label] == label and group[label, level] == 0:
                group[label, level] = count % GROUPS  # merging two groups only loosens the bound
                count += 1
        for label in range(labels):
            group[label, level] = group[find_root(parent, label), level]
