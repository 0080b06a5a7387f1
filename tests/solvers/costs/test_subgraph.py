import networkx as nx
import pytest
from networkx.algorithms.isomorphism import GraphMatcher

from anyged import nearest_neighbors, solve


@pytest.mark.parametrize(
    ("pattern", "target", "distance"),
    [
        (nx.path_graph(4), nx.complete_graph(5), 0),  # the subgraph need not be induced
        (nx.complete_graph(3), nx.cycle_graph(6), 1),
        (nx.path_graph(4), nx.path_graph(3), 2),  # a node and its edge
        (nx.Graph([(0, 1, {"bond": 2})]), nx.Graph([(0, 1, {"bond": 1})]), 1),
        (nx.DiGraph([(0, 1), (0, 2)]), nx.DiGraph([(1, 0), (2, 0)]), 1),
    ],
)
def test_subgraph_distance(pattern, target, distance):
    result = solve(pattern, target, costs="subgraph")
    assert (result.distance, result.optimal) == (distance, True)


def test_a_search_finds_the_graphs_that_contain_the_pattern():
    pattern, graphs = nx.cycle_graph(5), [nx.gnm_random_graph(9, 11, seed) for seed in range(40)]
    expected = {
        at for at, graph in enumerate(graphs) if GraphMatcher(graph, pattern).subgraph_is_monomorphic()
    }
    found = nearest_neighbors([pattern], graphs, costs="subgraph", threshold=0)
    assert {each["index"] for each in found.neighbors[0]} == expected
    assert 0 < len(expected) < len(graphs)
