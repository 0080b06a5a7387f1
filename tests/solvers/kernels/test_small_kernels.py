"""Checks the small shared kernels against references.

Python cannot call an `inner` function, so these run its source. The methods' tests run the compiled code.
"""

import bisect
import math

import networkx as nx
import numpy as np

from solvers.kernels.arcs import reverse_arcs
from solvers.kernels.binary_search import bisect_left
from solvers.kernels.heap import new_heap, pop, push
from solvers.kernels.summation import add_compensated
from solvers.kernels.union_find import find_root


def test_the_heap_gives_the_greatest_key_first():
    keys = np.random.default_rng(0).integers(0, 20, 100).astype(float)
    heap = new_heap.py_func(len(keys))
    for item, key in enumerate(keys):
        push.py_func(heap, key, item)
    items = [pop.py_func(heap) for _ in keys]
    assert sorted(items) == list(range(len(keys)))
    assert keys[items].tolist() == sorted(keys, reverse=True)


def test_union_find_gives_the_connected_components():
    graph = nx.gnm_random_graph(60, 45, seed=0)
    parent = np.arange(len(graph), dtype=np.int32)
    for a, b in graph.edges:
        parent[find_root.py_func(parent, a)] = find_root.py_func(parent, b)
    for component in nx.connected_components(graph):
        (root,) = {find_root.py_func(parent, node) for node in component}
        assert root in component


def test_a_compensated_sum_keeps_terms_that_a_plain_sum_loses():
    values = [1.0] + [1e-16] * 1000
    total = compensation = 0.0
    for value in values:
        total, compensation = add_compensated.py_func(total, compensation, value)
    assert total == math.fsum(values) > 1.0


def test_binary_search_agrees_with_the_standard_library():
    keys = np.array([1, 3, 3, 3, 4, 8, 9])
    for low in range(len(keys) + 1):
        for high in range(low, len(keys) + 1):
            for key in range(11):
                assert bisect_left.py_func(keys, key, low, high) == bisect.bisect_left(keys, key, low, high)


def test_each_arc_is_paired_with_its_reverse_in_unsorted_lists():
    graph = nx.gnm_random_graph(30, 40, seed=0)
    arcs = [(tail, head) for tail in graph for head in graph[tail]]
    start = np.cumsum([0, *(graph.degree[node] for node in graph)], dtype=np.int32)
    reverse = reverse_arcs.py_func(start, np.array([head for _, head in arcs], np.int32))
    assert [arcs[arc] for arc in reverse] == [(head, tail) for tail, head in arcs]
