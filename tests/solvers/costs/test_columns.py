"""Reading all labels at once gives what reading them one by one gives, and the same errors."""

import math
import random

import numpy as np
import pytest

from solvers.costs import labels
from solvers.errors import InputError
from solvers.graphs import node_link, values
from solvers.requests.checking import check_request

_USUAL = [0, 1, 1.0, 2.5, -0.0, np.float64(3), 10**9]
_ODD = [True, None, "1", "1 2", math.nan, math.inf, -1, -1e-9, 1e12, 2e12, 10**400, np.int8(1), [], [[1]], {}]


def _graph(rng):
    """Return a graph whose nodes have numbers or vectors, and which now and then has a fault."""
    form = rng.choice([None, list, tuple, np.array])

    def number():
        return rng.choice(_ODD if rng.random() < 0.02 else _USUAL)

    def vector():
        items = [number() for _ in range(1 if rng.random() < 0.02 else 2)]
        return items if form is np.array and not all(map(np.isscalar, items)) else form(items)

    nodes = [{"id": at, "v": vector() if form else number(), "w": number()} for at in range(5)]
    if rng.random() < 0.05:
        del nodes[-1][rng.choice(["v", "w"])]
    ends = [(rng.randrange(5), rng.choice([*range(5)] * 20 + [5, True, 1.0, [1]])) for _ in range(3)]
    edge = rng.choice([list, tuple, lambda pair: {"source": pair[0], "target": pair[1]}])
    odd_edges = [{"source": 0, "w": 1}, {"source": 0, "target": 4, "w": 1}, "01", [0, 4], [0, 1, 2], 7]
    return {"nodes": nodes, "edges": [*map(edge, ends), *rng.sample(odd_edges, rng.random() < 0.1)]}


def _outcome(request):
    try:
        checked = check_request(request)
    except InputError as error:
        return str(error)
    graph, nodes, edges = checked.labelled_source
    numbers = [np.array(each, float).tolist() for each in (nodes.removal, *nodes.features)]
    return graph.ends, graph.edge_attributes, nodes.of_element, edges.of_element, repr(numbers)


@pytest.mark.parametrize("delete", [1, {"attribute": "w", "weight": 2}])
def test_bulk_reading_agrees_with_reading_one_by_one(monkeypatch, delete):
    rng = random.Random(0)
    costs = {"node": {"delete": delete, "substitute": {"metric": "euclidean", "attributes": ["v", "w"]}}}
    requests = [{"source": (graph := _graph(rng)), "target": graph, "costs": costs} for _ in range(400)]
    in_bulk = list(map(_outcome, requests))
    assert 50 < sum(isinstance(outcome, str) for outcome in in_bulk) < 350

    monkeypatch.setattr(labels, "read_vectors", lambda *_: None)
    monkeypatch.setattr(labels, "read_removals", lambda *_: None)
    monkeypatch.setattr(values, "_are_keys", lambda _: False)
    monkeypatch.setattr(node_link, "_add_in_bulk", lambda *_: False)
    assert list(map(_outcome, requests)) == in_bulk
