"""The bound that the search starts from, for pairs that are too large for it: one assignment of stars."""

from solvers.batches.filter_verify.map_cost import PairingWorkspace
from solvers.batches.filter_verify.small_graph import LAYERS, Layering
from solvers.batches.filter_verify.tables import GraphTables, Tables, rounding_error_bound, size_of
from solvers.kernels.arrays import IntMatrix
from solvers.kernels.assignment import assign
from solvers.kernels.jit import inner


@inner
def _fill_stars(graphs: GraphTables, index: int, layering: Layering, stars: IntMatrix) -> float:
    """By node: its label, then its star. Returns the cost of removing the graph."""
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
    sources, targets = tables.sources, tables.targets
    full_cost = _fill_stars(sources, row, layering, own) + _fill_stars(targets, column, layering, others)
    rows, columns = size_of(sources.nodes, row), size_of(targets.nodes, column)
    for i in range(rows):
        for k in range(columns):
            gain = tables.nodes.gain[own[i, 0] * sources.nodes.stride + others[k, 0]] + 0
            for layer in range(1, 1 + layering.count):
                gain += min(own[i, layer], others[k, layer])
            workspace.profit[i, k] = max(gain, 0)
    elements = rows + columns + size_of(sources.edges, row) + size_of(targets.edges, column)
    saved = assign(workspace.profit, rows, columns, workspace.work) / tables.scale
    return full_cost - saved - rounding_error_bound(full_cost, elements, tables.scale)
