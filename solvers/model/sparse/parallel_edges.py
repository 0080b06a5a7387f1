"""`graphs.merged` in whole arrays: folds parallel, opposite and looping edges, and sorts the arcs."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints, Longs
from solvers.requests.checking import LabelledGraph


class EdgeGroups(NamedTuple):
    """A strand is all the edges that run one way between two nodes. Its type is its labels."""

    keys: Longs  # sorted; see `group_keys`
    first: Longs  # by strand, with one more: where its edges start in `edges`
    edges: Longs
    ends: IntMatrix  # by strand
    types: Longs  # by strand: its one edge's label, or the number of labels plus its place in `parallel`
    parallel: list[tuple[int, ...]]


class Arcs(NamedTuple):
    start: Ints
    neighbor: Ints
    kind: Ints
    kinds: Longs  # a row for each kind: the types of strand forwards and backwards, or -1
    loop: Longs  # by node: the type of its loops, or -1


def group_keys(a: Ints, b: Ints, nodes: int, directed: bool) -> Longs:
    if not directed:
        a, b = np.minimum(a, b), np.maximum(a, b)
    return a.astype(np.int64) * nodes + b


def find_edge_groups(labelled: LabelledGraph, labels: Longs) -> EdgeGroups:
    graph = labelled.graph
    ends = np.fromiter(chain.from_iterable(graph.ends), np.int32, 2 * len(graph.ends)).reshape(-1, 2)
    keys = group_keys(ends[:, 0], ends[:, 1], len(graph.ids), graph.directed)
    edges = np.lexsort((labels, keys)) if graph.multigraph else keys.argsort()
    keys = keys[edges]
    first = np.flatnonzero(np.diff(keys, prepend=-1, append=-2)[: len(keys) + 1])
    heads = edges[first[:-1]]
    types, parallel = labels[heads], dict[tuple[int, ...], int]()
    if len(several := np.flatnonzero(np.diff(first) > 1)):
        listed, bounds = labels[edges].tolist(), zip(first[several], first[several + 1], strict=True)
        numbers = [parallel.setdefault(tuple(listed[a:b]), len(parallel)) for a, b in bounds]
        types[several] = len(labelled.edges.examples) + np.array(numbers)
    return EdgeGroups(keys[first[:-1]], first, edges, ends[heads], types, list(parallel))


def find_arcs(groups: EdgeGroups, nodes: int, directed: bool) -> Arcs:
    (a, b), types = groups.ends.T, groups.types
    loop, joins = np.full(nodes, -1), a != b
    loop[a[~joins]] = types[~joins]
    a, b, types = a[joins], b[joins], types[joins]
    keys = np.concatenate([group_keys(a, b, nodes, True), group_keys(b, a, nodes, True)])
    keys, arc_of = np.unique(keys, return_inverse=True)
    forwards, backwards = np.full((2, len(keys)), -1)
    forwards[arc_of[: len(a)]] = (backwards if directed else forwards)[arc_of[len(a) :]] = types
    # A directed edge's two kinds differ in their last bit.
    span = types.max(initial=0) + 2
    pairs, kind = np.unique(
        (np.maximum(forwards, backwards) + 1) * span + np.minimum(forwards, backwards) + 1,
        return_inverse=True,
    )
    kinds = np.stack(np.divmod(pairs, span), axis=1) - 1
    if directed:
        kinds, kind = np.hstack([kinds, kinds[:, ::-1]]).reshape(-1, 2), 2 * kind + (forwards < backwards)
    tails, heads = np.divmod(keys, max(nodes, 1))
    start = np.concatenate([[0], np.bincount(tails, minlength=nodes).cumsum()])
    return Arcs(start.astype(np.int32), heads.astype(np.int32), kind.astype(np.int32), kinds, loop)
