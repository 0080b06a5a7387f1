"""Tests costs past the solver's limit in NetworkX's functions, against exact sums over all maps."""

import random
import sys
from itertools import combinations, permutations

import networkx as nx
import pytest

from anyged import graph_edit_distance, optimal_edit_paths, optimize_edit_paths, optimize_graph_edit_distance

EDITS = ("node_subst", "node_del", "node_ins", "edge_subst", "edge_del", "edge_ins")


def exact_distance(source, target, costs, roots):
    """Return the least cost of any map, in Python's integers."""

    def cost_of(image):
        node = costs["node_subst_cost"], costs["node_del_cost"], costs["node_ins_cost"]
        edge = costs["edge_subst_cost"], costs["edge_del_cost"], costs["edge_ins_cost"]
        kept = {
            (a, b): (image[a], image[b])
            for a, b in source.edges
            if target.has_edge(image.get(a), image.get(b))
        }
        total = 0
        for (substitute, delete, insert), olds, news, pairs in (
            (node, source.nodes, target.nodes, image),
            (edge, source.edges, target.edges, kept),
        ):
            total += sum(map(delete, olds.values())) + sum(map(insert, news.values()))
            for old, new in pairs.items():
                loss = substitute(olds[old], news[new]) - delete(olds[old]) - insert(news[new])
                total += loss if pairs is image else min(loss, 0)
        return total

    images = (
        dict(zip(olds, news, strict=True))
        for size in range(len(source) + 1)
        for olds in combinations(source, size)
        for news in permutations(target, size)
    )
    return min(cost_of(image) for image in images if not roots or image.get(0) == 0)


@pytest.mark.parametrize("seed", range(60))
def test_huge_costs_against_brute_force(seed):
    rng = random.Random(seed)
    graphs = [nx.gnp_random_graph(rng.randint(2, 4), 0.6, rng.randrange(1000)) for _ in range(2)]
    for graph in graphs:
        for values in (*graph.nodes.values(), *graph.edges.values()):
            values["label"] = rng.randrange(2)
    huge = rng.choice([[sys.maxsize], [10**13, 10**13 + 10**11], [10**15, 10**100]])
    costs = {}
    for edit in EDITS:
        table = [rng.choice(huge) if rng.random() < 0.2 else rng.randint(0, 3) for _ in range(3)]
        costs[f"{edit}_cost"] = lambda *elements, table=table: table[sum(each["label"] for each in elements)]
    roots = (0, 0) if seed % 3 == 0 else None
    truth = exact_distance(*graphs, costs, roots)
    expected = pytest.approx(truth, rel=1e-15)
    assert graph_edit_distance(*graphs, **costs, roots=roots) == expected
    assert graph_edit_distance(*graphs, **costs, roots=roots, upper_bound=truth * 1.001) == expected
    assert graph_edit_distance(*graphs, **costs, roots=roots, upper_bound=truth * 0.999 - 0.5) is None
    assert list(optimize_edit_paths(*graphs, **costs, roots=roots))[-1][2] == expected
    if not roots:
        assert list(optimize_graph_edit_distance(*graphs, **costs))[-1] == expected
        assert optimal_edit_paths(*graphs, **costs)[1] == expected


def test_maxsize_forbids_a_match_as_in_networkx():
    graphs = nx.path_graph("abc"), nx.cycle_graph("abd")
    for graph in graphs:
        nx.set_node_attributes(graph, {node: node for node in graph}, "name")
    costs = {"node_subst_cost": lambda a, b: 0 if a == b else sys.maxsize}
    assert graph_edit_distance(*graphs, **costs) == nx.graph_edit_distance(*graphs, **costs) == 5
