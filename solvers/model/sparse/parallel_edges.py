"""Merges parallel, opposite and looping edges with NumPy, and sorts the arcs.

`graphs.parallel_edges` has the terms, and does the same in plain Python, which is quicker on small graphs and
takes seconds on a million edges.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints, Longs
from solvers.model.numbering import distinct_and_ranks
from solvers.requests.checking import LabelledGraph


class EdgeGroups(NamedTuple):
    """Holds a graph's edge groups: all the edges that run one way between two nodes."""

    keys: Longs  # sorted; see `group_keys`
    first: Longs  # by group, with one more: where its edges start in `edges`
    edges: Longs
    ends: IntMatrix  # by group
    types: Longs  # by group: its one edge's label, or the number of labels plus its place in `parallel`
    parallel: list[tuple[int, ...]]


class Arcs(NamedTuple):
    """Holds the merged graph as adjacency lists, with the kind of each arc."""

    start: Ints
    neighbor: Ints
    kind: Ints
    kinds: Longs  # a row for each kind: the types of group forwards and backwards, or -1
    loop: Longs  # by node: the type of its loops, or -1


def group_keys(a: Ints, b: Ints, nodes: int, directed: bool) -> Longs:
    """Return one number for each pair of ends, which ignores their order unless `directed`."""
    if not directed:
        a, b = np.minimum(a, b), np.maximum(a, b)
    return a.astype(np.int64) * nodes + b


def find_edge_groups(labelled: LabelledGraph, labels: Longs) -> EdgeGroups:
    """Group the edges by their ends, and give the groups with the same labels one type."""
    graph = labelled.graph
    ends = np.fromiter(chain.from_iterable(graph.ends), np.int32, 2 * len(graph.ends)).reshape(-1, 2)
    keys = group_keys(ends[:, 0], ends[:, 1], len(graph.ids), graph.directed)
    edges = np.lexsort((labels, keys)) if graph.multigraph else keys.argsort()
    keys = keys[edges]
    is_first = np.ones(len(keys) + 1, bool)
    is_first[1:-1] = keys[1:] != keys[:-1]
    first = is_first.nonzero()[0]
    heads = edges[first[:-1]]
    types, parallel = labels[heads], dict[tuple[int, ...], int]()
    several = np.flatnonzero(np.diff(first) > 1)
    if len(several):
        listed, bounds = labels[edges].tolist(), zip(first[several], first[several + 1], strict=True)
        numbers = [parallel.setdefault(tuple(listed[a:b]), len(parallel)) for a, b in bounds]
        types[several] = len(labelled.edges.examples) + np.array(numbers)
    return EdgeGroups(keys[first[:-1]], first, edges, ends.take(heads, 0), types, list(parallel))


def find_arcs(groups: EdgeGroups, nodes: int, directed: bool) -> Arcs:
    """Merge the groups between each two nodes into two opposite arcs, and set the loops apart."""
    (a, b), types = groups.ends.T, groups.types
    loop, joins = np.full(nodes, -1), a != b
    loop[a[~joins]] = types[~joins]
    a, b, types = a[joins], b[joins], types[joins]
    keys = np.concatenate([group_keys(a, b, nodes, True), group_keys(b, a, nodes, True)])
    keys, arc_of = np.unique(keys, return_inverse=True)
    forwards, backwards = np.full((2, len(keys)), -1)
    along, against = arc_of[: len(a)], arc_of[len(a) :]
    forwards[along] = types
    if directed:
        backwards[against] = types
    else:
        forwards[against] = types
    # A directed edge's two kinds differ in their last bit.
    span = types.max(initial=0) + 2
    pairs, kind = distinct_and_ranks(
        (np.maximum(forwards, backwards) + 1) * span + np.minimum(forwards, backwards) + 1
    )
    kinds = np.stack(np.divmod(pairs, span), axis=1) - 1
    if directed:
        kinds, kind = np.hstack([kinds, kinds[:, ::-1]]).reshape(-1, 2), 2 * kind + (forwards < backwards)
    tails, heads = np.divmod(keys, max(nodes, 1))
    start = np.concatenate([[0], np.bincount(tails, minlength=nodes).cumsum()])
    return Arcs(start.astype(np.int32), heads.astype(np.int32), kind.astype(np.int32), kinds, loop)
