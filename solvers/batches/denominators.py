"""Gives the denominators of a batch's pairs under `normalize`, from one size for each graph.

The API process uses this module, so it must not import Numba.
"""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from solvers.batches.graph_list import GraphList
from solvers.batches.vocabulary import read_vocabulary
from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import ID, Costs, Rule
from solvers.graphs.graph import Kind
from solvers.graphs.packed.pack import Pack
from solvers.model.normalization import all_normalized, combined
from solvers.requests.fields import Normalization

Numbers = NDArray[np.float64]

# Adding this multiple of the greatest cost, and taking it off again, leaves the leading half of a cost's
# digits. Up to so many of those parts add up with no rounding.
_SPLIT = 2.0**26

# By collection and by whether it holds the sources: the latest rules of removal, and its sizes under them.
_cached_sizes: WeakKeyDictionary[Pack, dict[bool, tuple[str, Numbers]]] = WeakKeyDictionary()


class Denominators(NamedTuple):
    """Converts between the costs of a batch's pairs and their *scores*, by which they are ranked.

    A score is the normalised distance, or without `normalize` the distance itself. The methods take the
    indices of sources and of targets as numbers, or as arrays that broadcast.
    """

    normalize: Normalization | None = None
    source_sizes: Numbers = np.zeros(0)
    target_sizes: Numbers = np.zeros(0)

    def of(self, rows: Any, columns: Any) -> Numbers:
        """Return the denominators of these pairs, or an empty array without `normalize`.

        The least positive number stands for 0. Such a pair's graphs cost nothing to remove, so its distance
        is 0, and so is the quotient.
        """
        if not self.normalize:
            return self.source_sizes
        sizes = self.source_sizes[rows], self.target_sizes[columns]
        return np.asarray(np.maximum(combined(self.normalize, *sizes), sys.float_info.min))

    def scores(self, costs: Any, rows: Any, columns: Any) -> Any:
        """Return the scores of these pairs' distances, or of their bounds."""
        return all_normalized(costs, self.of(rows, columns)) if self.normalize else costs

    def cost_at(self, score: float, row: int, column: int) -> float:
        """Return the distance at which a pair has this score."""
        return score * float(self.of(row, column)) if self.normalize else score


UNNORMALIZED = Denominators()


def graph_sizes(
    normalize: Normalization, graphs: GraphList, rules: tuple[ResolvedRule, ResolvedRule], is_source: bool
) -> Numbers:
    """Return each graph's size, as `model.normalization` defines it. `rules` are for nodes and for edges."""
    if normalize == "mean_nodes":
        return graphs.pack.sizes[0] / 2
    removals = [each.rule.delete if is_source else each.rule.insert for each in rules]
    key = repr((removals, [each.implied for each in rules]))
    may_cache = graphs.is_kept and not any(map(callable, removals))
    cache = _cached_sizes.setdefault(graphs.pack, {}) if may_cache else {}
    cached_key, sizes = cache.get(is_source, ("", np.zeros(0)))
    if cached_key != key:
        nodes, edges = (_removal_totals(graphs, each, is_source) for each in rules)
        sizes = nodes + edges
        cache[is_source] = key, sizes
    return sizes


def removal_rules(
    costs: Costs, implied: Mapping[str, Mapping[str, float]]
) -> tuple[ResolvedRule, ResolvedRule]:
    """Return rules for `graph_sizes` from a stored batch's costs, without the need for its graphs."""

    def resolved(kind: Kind, full: Rule) -> ResolvedRule:
        rule = Rule(insert=full.insert, delete=full.delete, compare=[])
        reads_ids = kind == "node" and ID in rule.names
        return ResolvedRule(kind, rule, [], list(rule.names), reads_ids, implied.get(kind, {}), {})

    return resolved("node", costs.node), resolved("edge", costs.edge)


def _removal_totals(graphs: GraphList, resolved: ResolvedRule, is_source: bool) -> Numbers:
    """Return what removing each graph's nodes, or its edges, costs.

    Each cost is split in two parts that are added up apart, so the error does not grow with the graph.
    """
    cost = resolved.rule.delete if is_source else resolved.rule.insert
    if isinstance(cost, float):
        nodes, edges = graphs.pack.sizes
        return (edges if resolved.kind == "edge" else nodes).astype(float) * cost
    vocabulary = read_vocabulary(graphs, resolved, is_source)
    costs = vocabulary.labels.removal[vocabulary.label]
    shift = _SPLIT * costs.max(initial=0)
    leading = costs + shift - shift
    totals, occupied = np.zeros(len(graphs)), np.flatnonzero(vocabulary.size)
    for part in (leading, costs - leading):
        if part.any() and len(occupied):
            totals[occupied] += np.add.reduceat(part[vocabulary.attribute_set], vocabulary.start[occupied])
    return totals
