"""Views a problem of either back end as a *pattern*, the graph with fewer nodes, and its *host*."""

from typing import Any, NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, IntMatrix, Ints
from solvers.model.problem import Problem
from solvers.model.sparse.costs_on_demand import fill_gains

MAX_PATTERN_NODES = 64  # a set of them is the bits of one word
MAX_TRIANGLES = 15  # an arc that lies on more counts as lying on this many
_MAX_TABLE_ENTRIES = 2**22  # a larger table of gains takes too long to fill and to scan


class Host(NamedTuple):
    """Holds the host's adjacency lists."""

    start: Ints
    neighbor: Ints
    kind: Ints  # by arc
    label: Ints  # by node: its column of `Pattern.node_gain`
    triangles: Ints  # by arc: how many it lies on, or `MAX_TRIANGLES` if those are more or not counted


class Pattern(NamedTuple):
    """Holds the pattern's edges, and what its nodes and edges gain in the host."""

    edges: IntMatrix  # a row for each edge: its ends, the kind from the first, the kind from the second
    node_gain: FloatMatrix  # by node and the host's label; minus infinity where the pair is forbidden
    edge_gain: FloatMatrix  # by kind and the host's kind
    is_target: bool


def pattern_and_host(search: Any) -> tuple[Pattern, Host] | None:
    """Return the view of the search's problem, or None if its pattern or its tables are too large."""
    if not 0 < min(search.shape) <= MAX_PATTERN_NODES:
        return None
    tables = _sparse_tables(search) if search.is_sparse else _dense_tables(search.problem)
    if tables is None:
        return None
    is_target = search.shape[1] < search.shape[0]
    small, large = search.problem.source, search.problem.target
    if is_target:
        small, large, tables = large, small, (tables[0].T, tables[1].T)
    node_gain, edge_gain = (np.ascontiguousarray(table) for table in tables)
    if search.is_sparse:
        node_gain, label = node_gain[small.label], large.label
    else:
        label = np.arange(max(search.shape), dtype=np.int32)
    host = Host(large.start, large.neighbor, large.kind, label, np.full_like(large.kind, MAX_TRIANGLES))
    return Pattern(_edges(small), node_gain, edge_gain, is_target), host


def _edges(graph: Any) -> IntMatrix:
    """Return the rows of `Pattern.edges`, given adjacency lists."""
    nodes = len(graph.start) - 1
    tails, heads = np.arange(nodes).repeat(np.diff(graph.start)), graph.neighbor
    kind_at = np.zeros((nodes, nodes), np.int32)
    kind_at[tails, heads] = graph.kind
    rows = np.column_stack([tails, heads, graph.kind, kind_at[heads, tails]])
    return rows[tails < heads].astype(np.int32)


def _dense_tables(problem: Problem) -> tuple[FloatMatrix, FloatMatrix] | None:
    if max(problem.node_gain.size, problem.edge_gain.size) > _MAX_TABLE_ENTRIES:
        return None
    return np.where(problem.node_gain > problem.forbidden, problem.node_gain, -np.inf), problem.edge_gain


def _sparse_tables(search: Any) -> tuple[FloatMatrix, FloatMatrix] | None:
    """Return the gains by classes and by kinds, filling those that the problem computes on demand.

    Return None if that takes a callback, or too much memory.
    """
    pair, problem = search.pair, search.problem
    source, target = problem.source, problem.target
    classes = len(pair.source.examples), len(pair.target.examples)
    kinds = len(pair.source.arcs.kinds), len(pair.target.arcs.kinds)
    tables = []
    for of_nodes, table, shape, firsts in (
        (True, problem.node_table, classes, (source.first_label, target.first_label)),
        (False, problem.edge_table, kinds, (source.first_kind, target.first_kind)),
    ):
        if table.shape == shape:
            tables.append(table)
        elif pair.needs_callback or shape[0] * shape[1] > _MAX_TABLE_ENTRIES:
            return None
        else:
            tables.append(np.empty(shape))
            fill_gains(problem.on_demand, of_nodes, *firsts, tables[-1])
    if not pair.needs_callback:  # a proof needs the granularity, which may have been unknown
        search.settle_precision()
    return tables[0], tables[1]
