"""Generates the regular graphs that are hardest to tell apart, and near copies of them."""

import itertools
import random

import networkx as nx


def latin_square(order: int, seed: int = 0) -> nx.Graph:
    """Return the graph of a random Latin square, whose cells meet if they share a row, column or symbol."""
    rng, cells = random.Random(seed), []
    unused = set(itertools.product(range(order), range(order, 2 * order)))  # columns and symbols
    for row in range(order):
        choices = nx.Graph(rng.sample(sorted(unused), len(unused)))
        symbol_of = nx.bipartite.maximum_matching(choices, top_nodes=range(order))
        cells += [(row, column, symbol_of[column]) for column in range(order)]
        unused -= set(symbol_of.items())
    pairs = itertools.combinations(enumerate(cells), 2)
    return nx.Graph((a, b) for (a, one), (b, other) in pairs if any(map(int.__eq__, one, other)))


def cai_furer_immerman(base: nx.Graph, is_twisted: bool) -> nx.Graph:
    """Return one of the two graphs on a connected base that colour refinement cannot tell apart."""
    graph = nx.Graph()
    for node in base:
        for bits in itertools.product((0, 1), repeat=base.degree[node]):
            if sum(bits) % 2 == 0:
                ends = [(node, other, bit) for other, bit in zip(base[node], bits, strict=True)]
                graph.add_edges_from(((node, bits), end) for end in ends)
    for at, (a, b) in enumerate(base.edges):
        graph.add_edges_from(((a, b, bit), (b, a, bit ^ (is_twisted and at == 0))) for bit in (0, 1))
    return graph


def switched(graph: nx.Graph, seed: int = 0) -> nx.Graph:
    """Return a copy in which two edges have exchanged an end, which keeps every degree."""
    return nx.double_edge_swap(graph.copy(), seed=seed)
