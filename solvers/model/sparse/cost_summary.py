"""Tells what a rule's substitution costs have in common, without computing all of them.

The dense back end reads the granularity and the largest cost from its tables. A large pair has no such table,
and must reach the same conclusions from the rule and the labels, or else claim less.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from solvers.costs.columns import both_vectors
from solvers.costs.labels import ON_VECTORS, Labels
from solvers.costs.spec import Rule, Term
from solvers.kernels.arrays import FloatMatrix, Floats
from solvers.model.granularity import common_divisor
from solvers.model.tolerance import ROUNDING


class CostSummary(NamedTuple):
    """Says what is known of all the costs of substituting a source label by a target label."""

    # Every allowed cost is a sum of whole multiples of these numbers. None if no such numbers are known.
    divisors: Floats | None
    # No cost is above this. It is infinite if some match is not allowed, and None if it is not known.
    max_cost: float | None
    # The divisors are the costs themselves, so if they have no granularity, the costs have none.
    is_complete: bool = False
    # A computed cost may lie this far from its sum of multiples, besides its own rounding.
    error: float = 0.0
    # The cost of a `mismatch`, which no callback is asked for; 0 without one.
    mismatch: float = 0.0


def summarise_table(table: FloatMatrix) -> CostSummary:
    """Summarise a table of all substitution costs, which is infinite where a match is not allowed."""
    return CostSummary(table[np.isfinite(table)], float(table.max(initial=0)), is_complete=True)


def summarise_rule(rule: Rule, source: Labels, target: Labels, allows_all: bool) -> CostSummary:
    """Summarise a rule from its form and the features. With `allows_all`, `require` bars no pair."""
    mismatch = rule.mismatch.cost if rule.mismatch else 0.0
    if callable(rule.substitute):
        return CostSummary(None, None if allows_all else math.inf, mismatch=mismatch)
    if isinstance(rule.substitute, float):
        parts = [CostSummary(np.array([rule.substitute]), rule.substitute)]
    else:
        features = zip(rule.terms, source.features, target.features, strict=True)
        parts = [_summarise_term(term, rows, columns) for term, rows, columns in features]
    max_cost = max(mismatch, sum(part.max_cost or 0.0 for part in parts)) if allows_all else math.inf
    known = [part.divisors for part in parts if part.divisors is not None]
    if len(known) < len(parts):
        return CostSummary(None, max_cost, mismatch=mismatch)
    error = sum(part.error for part in parts)
    return CostSummary(np.concatenate([[mismatch], *known]), max_cost, error=error, mismatch=mismatch)


def _summarise_term(term: Term, rows: Sequence[Any], columns: Sequence[Any]) -> CostSummary:
    """Summarise one weighted metric, given the features of both graphs' labels."""
    if term.metric == "cosine":
        return CostSummary(None, 2 * term.weight)  # one minus a cosine is at most 2
    if term.metric in ON_VECTORS:
        return _summarise_coordinates(term, both_vectors(rows, columns))
    features, whole_numbers = [*rows, *columns], np.array([term.weight])
    match term.metric:
        case "levenshtein":
            return CostSummary(whole_numbers, term.weight * max(map(len, features)))
        case "multiset":
            return CostSummary(whole_numbers, term.weight * 2 * max(sum(each.values()) for each in features))
        case "jaccard":
            # A cost's denominator is the size of a union of two sets.
            most = max(max(len(each.items), len(each.positions)) for each in features)
            return CostSummary(term.weight / np.arange(1, 2 * most + 2), term.weight)
        case "table":
            listed = [cost for costs in (term.table or {}).values() for cost in costs.values()]
            default = 1.0 if term.default is None else term.default
            # A default that no pair pays could keep huge removals from being factored out.
            costs = term.weight * np.array([0.0 if _lists_all(term, features) else default, *listed])
            return CostSummary(costs, float(costs.max()))
    return CostSummary(whole_numbers, term.weight)  # of `equality`


def _lists_all(term: Term, features: Sequence[Any]) -> bool:
    """Return whether a table has a cost, in either direction, for every two of these labels."""
    table = term.table or {}
    pairs = combinations(set(features), 2)
    return all(b in table.get(a, ()) or a in table.get(b, ()) for (a, _), (b, _) in pairs)


def _summarise_coordinates(term: Term, vectors: FloatMatrix) -> CostSummary:
    """Summarise a metric on coordinates.

    Where it only adds and subtracts them (and the period of an angle), each cost is a multiple of their
    common divisor. That holds for the Euclidean distance too if only one coordinate varies.
    """
    spans = np.ptp(np.asfortranarray(vectors), axis=0)  # NumPy is slow across short rows
    max_cost = term.weight * float(spans.sum())
    if term.metric == "euclidean" and np.count_nonzero(spans) > 1:
        return CostSummary(None, max_cost)
    varying = np.abs(vectors[:, spans > 0])
    numbers = np.append(varying.ravel(), term.full_turn if term.metric == "angle" else 0.0)
    divisor = common_divisor(numbers)
    if not divisor and numbers.any():
        return CostSummary(None, max_cost)
    # Whole numbers subtract exactly. A difference of decimals has the rounding of the larger of the two.
    are_whole = bool((numbers == numbers.round()).all())
    error = 0.0 if are_whole else 2 * ROUNDING * term.weight * float(varying.max(axis=0).sum() + numbers[-1])
    return CostSummary(np.array([term.weight * divisor]), max_cost, error=error)
