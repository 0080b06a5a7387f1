"""The choice of back end where the dense tables would take longer than the time limit."""

import time

import networkx as nx
import pytest

from anyged import distance_matrix, solve

NODES = 60
# All pairs would take 18 s.
CALL_SECONDS = 0.005


@pytest.mark.parametrize("in_batch", [False, True])
def test_a_slow_function_is_asked_only_for_the_pairs_that_the_search_meets(in_batch):
    calls = []

    def substitute(old, new):
        calls.append(1)
        time.sleep(CALL_SECONDS)
        return float(old["name"] != new["name"])

    source = nx.random_labeled_tree(NODES, seed=1)
    nx.set_node_attributes(source, {node: node for node in source}, "name")
    target = source.subgraph(range(NODES - 1))
    fields = {"costs": {"node": {"substitute": substitute}}, "time_limit": 8, "threads": 1}
    if in_batch:
        distance = distance_matrix([source], [target], **fields).distances[0, 0]
    else:
        distance = solve(source, target, **fields).distance
    assert distance == 1 + source.degree(NODES - 1)
    assert len(calls) < NODES**2 / 4
