"""Generates seeded graphs, and pairs of them whose distance under unit costs is known or bounded."""

import random

import networkx as nx

from benchmarks.pairs import NodeLink, Pair, shuffled

BLOCK_KINDS = ("assign", "call", "compare", "load", "store", "return")


def _node_link(graph: nx.Graph) -> NodeLink:
    return nx.node_link_data(nx.convert_node_labels_to_integers(graph), edges="edges")


def random_graph(nodes: int, edges: int, seed: int = 0) -> NodeLink:
    return _node_link(nx.gnm_random_graph(nodes, edges, seed))


def dense_graph(nodes: int, density: float, seed: int = 0) -> NodeLink:
    """Return a random graph that joins the fraction `density` of all pairs of nodes."""
    return random_graph(nodes, round(density * nodes * (nodes - 1) / 2), seed)


def grid(rows: int, columns: int) -> NodeLink:
    return _node_link(nx.grid_2d_graph(rows, columns))


def tree(nodes: int, seed: int = 0) -> NodeLink:
    return _node_link(nx.random_labeled_tree(nodes, seed=seed))


def sparse_labelled(nodes: int, seed: int = 0, node_labels: int = 10, edge_labels: int = 3) -> NodeLink:
    """Return a random graph of mean degree three, with a random `label` on every node and edge."""
    rng = random.Random(seed)
    graph = random_graph(nodes, nodes * 3 // 2, seed)
    for elements, labels in ((graph["nodes"], node_labels), (graph["edges"], edge_labels)):
        for element in elements:
            element["label"] = rng.randrange(labels)
    return graph


def points(nodes: int, seed: int = 0) -> NodeLink:
    """Return a random graph of mean degree four, whose nodes lie at random `x` and `y` in the unit square."""
    rng = random.Random(seed)
    graph = random_graph(nodes, 2 * nodes, seed)
    for node in graph["nodes"]:
        node.update(x=rng.random(), y=rng.random())
    return graph


def control_flow(nodes: int, seed: int = 0) -> NodeLink:
    """Return labelled blocks, grown by turning arcs into sequences, one- or two-way branches, and loops."""
    rng = random.Random(seed)
    graph = nx.DiGraph([(0, 1)])
    while len(graph) < nodes:
        before, after = rng.choice(list(graph.edges))
        head, body, other = range(len(graph), len(graph) + 3)
        shapes = [
            [(head, after)],
            [(head, body), (head, after), (body, after)],
            [(head, body), (body, head), (head, after)],
            [(head, body), (head, other), (body, after), (other, after)],
        ]
        nodes_left = nodes - len(graph)
        graph.remove_edge(before, after)
        graph.add_edges_from([(before, head), *rng.choice(shapes if nodes_left >= 3 else shapes[:1])])
    nx.set_node_attributes(graph, {node: rng.choice(BLOCK_KINDS) for node in graph}, "label")
    return _node_link(graph)


def unrelated(nodes: int, edges: int, seed: int = 0) -> Pair:
    source, target = (random_graph(nodes, edges, 2 * seed + side) for side in range(2))
    return Pair(f"unrelated, {nodes} nodes, {edges} edges", source, target)


def shuffled_copy(name: str, graph: NodeLink, seed: int = 0) -> Pair:
    return Pair(name, shuffled(graph, f"{seed} source"), shuffled(graph, f"{seed} target"), "unit", 0.0, True)


def planted(name: str, graph: NodeLink, edits: int, seed: int = 0) -> Pair:
    """Pair a simple graph with a shuffled copy after `edits` random edits. `known` is their unit cost.

    Each edit deletes, inserts or relabels one node or edge at a cost of 1. Only a node without edges can be
    deleted, so deleting another spends an edit on each of its edges too.
    """
    rng = random.Random(seed)
    edited = nx.node_link_graph(graph, edges="edges")
    spent = 0
    while spent < edits:
        edit = rng.choice((_delete_edge, _delete_edge, _insert_edge, _insert_edge, *_NODE_EDITS))
        spent += edit(edited, rng, edits - spent)
    source, target = shuffled(graph, f"{seed} source"), shuffled(_node_link(edited), f"{seed} target")
    return Pair(name, source, target, "unit", float(spent))


def _delete_edge(graph: nx.Graph, rng: random.Random, budget: int) -> int:
    """Delete a random edge. Like each edit below, return its cost, which is 0 where it does not apply."""
    if not graph.number_of_edges():
        return 0
    graph.remove_edge(*rng.choice(list(graph.edges)))
    return 1


def _insert_edge(graph: nx.Graph, rng: random.Random, budget: int) -> int:
    a, b = rng.choices(list(graph), k=2)
    if a == b or graph.has_edge(a, b):
        return 0
    graph.add_edge(a, b, **rng.choice([data for *_, data in graph.edges(data=True)] or [{}]))
    return 1


def _delete_node(graph: nx.Graph, rng: random.Random, budget: int) -> int:
    node = rng.choice(list(graph))
    cost = 1 + graph.degree(node)
    if cost > budget or len(graph) == 1:
        return 0
    graph.remove_node(node)
    return cost


def _insert_node(graph: nx.Graph, rng: random.Random, budget: int) -> int:
    graph.add_node(object(), **graph.nodes[rng.choice(list(graph))])
    return 1


def _relabel_node(graph: nx.Graph, rng: random.Random, budget: int) -> int:
    changed, model = (graph.nodes[node] for node in rng.choices(list(graph), k=2))
    if changed == model:
        return 0
    changed.update(model)
    return 1


_NODE_EDITS = (_delete_node, _insert_node, _relabel_node)


ROAD_COSTS = {
    "node": {"insert": 15, "delete": 15, "substitute": {"metric": "euclidean", "attributes": ["x", "y"]}},
    "edge": {"insert": 5, "delete": 5},
}


def noisy_roads(nodes: int, seed: int = 0, directed: bool = False) -> Pair:
    """Pair two noisy drawings of one street grid, with about so many nodes each, in metres.

    A node lies every 25 m along a street, and a crossing every 100 m. Each drawing moves the nodes by about
    6 m along each axis, and lacks 3% of them and 5% of the edges.
    """
    rng, side = random.Random(seed), round((nodes * 16 / 7 / 0.97) ** 0.5)
    streets = nx.grid_2d_graph(side, side).subgraph(
        (a, b) for a in range(side) for b in range(side) if not (a % 4 and b % 4)
    )
    edges = [(a, b) if rng.random() < 0.5 else (b, a) for a, b in sorted(streets.edges)]

    def drawing() -> NodeLink:
        ids = {place: at for at, place in enumerate(sorted(streets)) if rng.random() > 0.03}
        graph = {
            "directed": directed,
            "nodes": [
                {"id": at, "x": rng.gauss(25 * a, 6), "y": rng.gauss(25 * b, 6)} for (a, b), at in ids.items()
            ],
            "edges": [
                {"source": ids[a], "target": ids[b]}
                for a, b in edges
                if a in ids and b in ids and rng.random() > 0.05
            ],
        }
        return shuffled(graph, rng.getrandbits(32))

    return Pair(f"roads-{nodes}", drawing(), drawing(), ROAD_COSTS)
