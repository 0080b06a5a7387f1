"""Bounds a pair that is too large for the search in `tree`, by one assignment of stars (BRANCH).

It is the bound at the root of that search, but that a loop counts here as two edge ends at its node. It
stands apart from the other star bounds for its data. `matching` holds 64 nodes in 16 bits, and those under
`methods/` need a folded `Problem`, which takes longer to build than this takes to reject a target. This one
reads the packed graphs, and compares two stars by a few minima.
"""

from solvers.batches.filter_verify.map_cost import PairingWorkspace
from solvers.batches.filter_verify.small_graph import LAYERS, Layering
from solvers.batches.filter_verify.tables import GraphTables, Tables, rounding_error_bound, size_of
from solvers.kernels.arrays import IntMatrix, signed
from solvers.kernels.assignment import assign
from solvers.kernels.jit import inner


@inner
def _fill_stars(graphs: GraphTables, index: int, layering: Layering, stars: IntMatrix) -> float:
    """Fill a row of `stars` for each node, with its label and then its star.

    Return the cost of removing the whole graph.
    """
    nodes, edges, removal = graphs.nodes, graphs.edges, 0.0
    for node in range(size_of(nodes, index)):
        stars[node, 0] = nodes.label[nodes.attribute_set[nodes.start[index] + node]]
        removal += nodes.removal[stars[node, 0]]
        for layer in range(layering.count):
            stars[node, 1 + layer] = 0
    for edge in range(edges.start[index], edges.start[index + 1]):
        label = edges.label[edges.attribute_set[edge]]
        removal += edges.removal[label]
        for level in range(edges.group.shape[1]):
            for end in range(2):
                layer = layering.layer[edges.group[label, level], end]
                if layer < LAYERS:
                    stars[graphs.ends[2 * edge + end], 1 + layer] += layering.weight[layer]
    return removal


@inner
def bound_by_stars(
    tables: Tables,
    layering: Layering,
    row: int,
    column: int,
    own: IntMatrix,
    others: IntMatrix,
    workspace: PairingWorkspace,
) -> float:
    """Return a lower bound on the distance of two tabulated graphs. `own` and `others` are scratch space."""
    sources, targets = tables.sources, tables.targets
    full_cost = _fill_stars(sources, row, layering, own) + _fill_stars(targets, column, layering, others)
    rows, columns = size_of(sources.nodes, row), size_of(targets.nodes, column)
    for i in range(rows):
        for k in range(columns):
            gain = signed(tables.nodes.gain[own[i, 0] * sources.nodes.stride + others[k, 0]])
            for layer in range(1, 1 + layering.count):
                gain += min(own[i, layer], others[k, layer])
            workspace.profit[i, k] = max(gain, 0)
    elements = rows + columns + size_of(sources.edges, row) + size_of(targets.edges, column)
    saved = assign(workspace.profit, rows, columns, workspace.work) / tables.scale
    return full_cost - saved - rounding_error_bound(full_cost, elements, tables.scale)
