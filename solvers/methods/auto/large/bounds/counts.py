"""Bounds the gain from how many nodes and edges have each label, whatever the structure.

Invariant: no matching of the nodes, or of the edges, saves more than its bound. Both count from the cost of
deleting and inserting everything, so the caller subtracts what the anchors gain. See docs/large-bound.md.
"""

import numpy as np

from solvers.costs.resolve import ResolvedRule
from solvers.kernels.arrays import Floats, Longs
from solvers.model.numbering import distinct_and_ranks
from solvers.model.sparse.costs_on_demand import FEATURES, REQUIRED
from solvers.model.sparse.folding import SparsePair


def counts_bound(pair: SparsePair) -> tuple[float, float]:
    """Return the most that matching nodes can gain, and the most that matching edges and loops can."""
    values, source, target = pair.on_demand.values, pair.source, pair.target
    nodes = pair.nodes.source[source.node_label], pair.nodes.target[target.node_label]
    edges = pair.edges.source[source.edge_label], pair.edges.target[target.edge_label]
    return _matching_bound(pair.costs.node, values, *nodes), _matching_bound(pair.costs.edge, values, *edges)


def _matching_bound(resolved: ResolvedRule, values: Floats, rows: Longs, columns: Longs) -> float:
    """Bound the gain of a matching of elements, each given by where its record starts in `values`.

    A match saves at most a deletion and an insertion, whose costs open the two records. If substitution has
    a fixed cost, only as many matches avoid that as the graphs have labels in common.
    """
    matches = _common_count(values[rows + REQUIRED], values[columns + REQUIRED])
    deletions, insertions = np.sort(values[rows])[::-1], np.sort(values[columns])[::-1]
    gains = deletions[:matches] + insertions[:matches]
    rule = resolved.rule
    if isinstance(rule.substitute, float) and matches:
        span = len(rows) + len(columns)
        row_labels = values[rows + REQUIRED] * span + values[rows + FEATURES]
        column_labels = values[columns + REQUIRED] * span + values[columns + FEATURES]
        least_cost = min(rule.substitute, rule.mismatch.cost) if rule.mismatch else rule.substitute
        gains[_common_count(row_labels, column_labels) :] -= least_cost
    return float(gains.clip(0).sum())


def _common_count(first: Floats, second: Floats) -> int:
    """Return the size of the intersection of two multisets of whole numbers."""
    keys, ranks = distinct_and_ranks(np.concatenate([first, second]).astype(np.int64))
    counts = (np.bincount(part, minlength=len(keys)) for part in (ranks[: len(first)], ranks[len(first) :]))
    return int(np.minimum(*counts).sum())
