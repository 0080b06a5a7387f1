"""Unpacks one small graph for the search. A set of its nodes is the bits of one word.

Each group of the source's edges gets a *layer*, and in a directed graph two, one for each end. Past `LAYERS`,
groups share a layer, which takes their greatest weight. A node's *star* has, for each layer, that weight
times the number of its edge ends in the layer. An edge gives half of its gain to each end, so for any map,

    integer gain of the edges <= sum over matched nodes (i, k) and layers of min(star[i], star[k])

Loops are not in the stars: `root` adds them to the gains of the nodes.
"""

from typing import Annotated, Any

from solvers.batches.filter_verify.tables import GROUPS, LEVELS, GraphTables, Tables, size_of
from solvers.kernels.arrays import U
from solvers.kernels.jit import inner
from solvers.kernels.simd import WIDTH, but_first, first_of, store
from solvers.kernels.structs import Struct

# A small graph has at most `WIDTH` nodes and so many edges. This sets the size of each thread's workspace.
MAX_SMALL_EDGES = 512
# Further groups share layers. More would bound many edge labels more tightly, and slow every row of profits.
LAYERS = 16

SMALL_GRAPH = Struct(
    nodes="i8",
    edges="i8",
    removal="f8",  # the cost of removing all of its nodes and edges
    has_parallels="?",
    twins_known="i8",  # the nodes whose entry in `twins` is filled
    repeats="i8",  # the rows of `repeat` in use
    label=("i8", WIDTH),  # times the side's stride, as is `edge_label`
    node_removal=("f8", WIDTH),
    heads=("i8", WIDTH),  # by node: where its edges lead; an undirected edge leads both ways
    around=("i8", WIDTH),  # by node: its neighbours in either direction, without itself
    twins=("i8", WIDTH),
    edge_at=("u2", (WIDTH, WIDTH + 32)),  # only where `heads` has one; the rows are padded for the cache
    edge_label=("i8", MAX_SMALL_EDGES),
    edge_removal=("f8", MAX_SMALL_EDGES),
    tail=("u1", MAX_SMALL_EDGES),
    head=("u1", MAX_SMALL_EDGES),
    parallel=("i2", MAX_SMALL_EDGES),  # the next edge with the same ends, or -1
    star=("i2", (LAYERS, WIDTH)),
    star_neighbors=("i8", (LAYERS, WIDTH)),  # by layer and node: the nodes whose stars count an edge to it
    # A row of layer, node and neighbour for each edge whose bit in `star_neighbors` was already set.
    repeat=("u1", (2 * LEVELS * MAX_SMALL_EDGES, 3)),
)
LAYERING = Struct(
    count="i8",  # of layers in use
    weight=("i8", LAYERS + 1),  # by layer: what one end of an edge adds, which is half of its level's weight
    layer=("u1", (GROUPS + 1, 2)),  # by group and end of the edge
)
SmallGraph = Annotated[Any, SMALL_GRAPH.one]
Layering = Annotated[Any, LAYERING.one]


@inner(inline=True)
def is_small(graphs: GraphTables, graph: int) -> bool:
    """Return whether the graph fits a `SmallGraph`, and so can be searched."""
    return size_of(graphs.nodes, graph) <= WIDTH and size_of(graphs.edges, graph) <= MAX_SMALL_EDGES


@inner
def choose_layers(tables: Tables, row: int, layering: Layering) -> None:
    """Give a layer to each group of edges in the source `row`.

    A group that the source lacks can gain nothing. It gets `LAYERS`, which stands for no layer.
    """
    edges, used = tables.sources.edges, 0
    for group in range(GROUPS + 1):
        layering.layer[group, 0] = layering.layer[group, 1] = LAYERS
    for layer in range(LAYERS):
        layering.weight[layer] = 0
    for edge in range(edges.start[row], edges.start[row + 1]):
        for level in range(len(tables.edges.weight)):
            group = edges.group[edges.label[edges.attribute_set[edge]], level]
            if group < GROUPS:
                if layering.layer[group, 0] == LAYERS:
                    layering.layer[group, 0] = used % LAYERS
                    layering.layer[group, 1] = (used + tables.directed) % LAYERS
                    used += 1 + tables.directed
                for end in range(2):
                    layer = layering.layer[group, end]
                    layering.weight[layer] = max(layering.weight[layer], tables.edges.weight[level] // 2)
    layering.count = min(used, LAYERS)


@inner(inline=True)
def _add_to_star(graph: SmallGraph, layer: int, weight: int, node: int, far: int) -> None:
    """Count an edge to `far` in the star of `node`, and note how to take it out again once `far` is placed.

    The star saturates at 16 bits, and `start_search` then refuses the pair.
    """
    graph.star[layer, node] = min(graph.star[layer, node] + weight, 2**15 - 1)
    if graph.star_neighbors[layer, far] >> node & 1:
        repeat = graph.repeat[graph.repeats]
        repeat[0], repeat[1], repeat[2] = layer, far, node
        graph.repeats += 1
    graph.star_neighbors[layer, far] |= 1 << node


@inner
def unpack(graphs: GraphTables, index: int, directed: bool, layering: Layering, graph: SmallGraph) -> None:
    """Fill `graph` with the small graph at `index`, and with its stars under `layering`."""
    nodes, edges, removal = graphs.nodes, graphs.edges, 0.0
    graph.nodes, graph.edges = size_of(nodes, index), size_of(edges, index)
    graph.has_parallels = False
    graph.twins_known = graph.repeats = 0
    first = nodes.start[index]
    for node in range(graph.nodes):
        label = U(nodes.label[U(nodes.attribute_set[first + node])])
        graph.label[node], graph.node_removal[node] = label * nodes.stride, nodes.removal[label]
        graph.heads[node] = graph.around[node] = 0
        removal += nodes.removal[label]
    for layer in range(layering.count):
        store(graph.star[layer], 0)
        for node in range(WIDTH):
            graph.star_neighbors[layer, node] = 0
    first = edges.start[index]
    for edge in range(graph.edges):
        label = U(edges.label[U(edges.attribute_set[first + edge])])
        a, b = graphs.ends[2 * (first + edge)] & WIDTH - 1, graphs.ends[2 * (first + edge) + 1] & WIDTH - 1
        graph.edge_label[edge], graph.edge_removal[edge] = label * edges.stride, edges.removal[label]
        graph.tail[edge], graph.head[edge], graph.parallel[edge] = a, b, -1
        removal += edges.removal[label]
        if graph.heads[a] >> b & 1:
            graph.parallel[edge], graph.has_parallels = graph.edge_at[a, b], True
        graph.heads[a] |= 1 << b
        graph.edge_at[a, b] = edge
        if not directed:
            graph.heads[b] |= 1 << a
            graph.edge_at[b, a] = edge
        if a == b:
            continue
        graph.around[a] |= 1 << b
        graph.around[b] |= 1 << a
        for level in range(edges.group.shape[1]):
            layers = layering.layer[U(edges.group[label, level])]
            if layers[0] < LAYERS:
                _add_to_star(graph, layers[0], layering.weight[layers[0]], a, b)
                _add_to_star(graph, layers[1], layering.weight[layers[1]], b, a)
    graph.removal = removal


@inner(inline=True)
def _label_at(graph: SmallGraph, a: int, b: int) -> int:
    """Return the label of the edge from `a` to `b`, or -1 if there is none."""
    return graph.edge_label[graph.edge_at[a, b]] if graph.heads[a] >> b & 1 else -1


@inner
def _are_twins(graph: SmallGraph, a: int, b: int) -> bool:
    """Return whether swapping two nodes with the same neighbours keeps every edge's label."""
    if _label_at(graph, a, a) != _label_at(graph, b, b) or _label_at(graph, a, b) != _label_at(graph, b, a):
        return False
    rest = graph.around[a] & ~(1 << b)
    while rest:
        far, rest = first_of(rest), but_first(rest)
        if _label_at(graph, a, far) != _label_at(graph, b, far):
            return False
        if _label_at(graph, far, a) != _label_at(graph, far, b):
            return False
    return True


@inner
def twins_of(graph: SmallGraph, node: int) -> int:
    """Return the set of the node and its twins: the nodes that it can be swapped with by an automorphism.

    A graph with parallel edges is taken to have none.
    """
    if not graph.twins_known >> node & 1:
        twins = 1 << node
        for other in range(0 if graph.has_parallels else graph.nodes):
            has_same_neighbors = not (graph.around[node] ^ graph.around[other]) & ~(1 << node | 1 << other)
            if has_same_neighbors and other != node and graph.label[other] == graph.label[node]:
                twins |= _are_twins(graph, node, other) << other
        graph.twins[node] = twins
        graph.twins_known |= 1 << node
    return graph.twins[node]
