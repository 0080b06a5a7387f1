"""A bound at once, from how many nodes and edges have each label."""

import numpy as np

from solvers.costs.resolve import ResolvedRule
from solvers.kernels.arrays import Floats, Longs
from solvers.model.sparse.costs_on_demand import FEATURES, REQUIRED
from solvers.model.sparse.folding import SparsePair


def counts_bound(pair: SparsePair) -> tuple[float, float]:
    """The most that nodes can gain, and the most that edges can, against deleting and inserting them all."""
    values, source, target = pair.oracle.values, pair.source, pair.target
    nodes = pair.nodes.source[source.node_label], pair.nodes.target[target.node_label]
    edges = pair.edges.source[source.edge_label], pair.edges.target[target.edge_label]
    return _most_gain(pair.costs.node, values, *nodes), _most_gain(pair.costs.edge, values, *edges)


def _most_gain(pricing: ResolvedRule, values: Floats, rows: Longs, columns: Longs) -> float:
    """A match saves two removals at most. Past the labels that both sides have, it costs a substitution."""
    matches = _in_common(values[rows + REQUIRED], values[columns + REQUIRED])
    gains = sum(np.sort(values[records])[::-1][:matches] for records in (rows, columns)) + np.zeros(matches)
    rule = pricing.rule
    if isinstance(rule.substitute, float) and matches:
        span = len(rows) + len(columns)
        free = _in_common(
            *(values[each + REQUIRED] * span + values[each + FEATURES] for each in (rows, columns))
        )
        gains[free:] -= min(rule.substitute, rule.mismatch.cost) if rule.mismatch else rule.substitute
    return float(gains.clip(0).sum())


def _in_common(first: Floats, second: Floats) -> int:
    (keys, counts), (others, other_counts) = (np.unique(each, return_counts=True) for each in (first, second))
    _, own, other = np.intersect1d(keys, others, assume_unique=True, return_indices=True)
    return int(np.minimum(counts[own], other_counts[other]).sum())
