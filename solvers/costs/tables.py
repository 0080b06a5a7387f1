"""Computes the cost of every edit, by label."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.costs.features import UnfitValue, checked_cost
from solvers.costs.labels import ON_VECTORS, Labels
from solvers.costs.metrics import Table, differ, measure
from solvers.costs.resolve import ResolvedRule
from solvers.costs.spec import MAX_COST, Matrix
from solvers.errors import InputError
from solvers.graphs.graph import show
from solvers.graphs.values import frozen_keys

# A function's first calls may be slow ones, so its speed is judged only after this share of the time.
_TRIAL_SHARE = 0.03
# Up to this many pairs of labels, a Python loop compares them sooner than NumPy starts.
_MAX_LOOPED_ENTRIES = 64


class OutOfTime(Exception):
    """Raised when a table of a function's costs cannot be filled by its deadline."""


class CostTable(NamedTuple):
    """Holds the cost of every edit of a node, or of an edge, by label."""

    delete: NDArray[np.float64]  # by source label
    insert: NDArray[np.float64]  # by target label
    substitute: Table  # infinite where a match is not allowed


def check_comparable(resolved: ResolvedRule, *sides: Labels) -> None:
    """Raise `InputError` if a metric would compare vectors of different lengths."""
    for at, term in enumerate(resolved.rule.terms):
        if term.metric in ON_VECTORS:
            lengths = sorted(set().union(*(_lengths(labels.features[at]) for labels in sides)))
            if len(lengths) > 1:
                reason = f"{show(term.attributes)} gives vectors of different lengths: {show(lengths)}"
                raise InputError(f"costs.{resolved.kind}.substitute", reason)


def _lengths(vectors: Any) -> set[int]:
    """Return the lengths of the vectors in a list, or of a matrix's rows."""
    return set(map(len, vectors[:1] if isinstance(vectors, np.ndarray) else vectors))


def cost_table(
    resolved: ResolvedRule, source: Labels, target: Labels, deadline: float = math.inf
) -> CostTable:
    """Compute the costs between all labels of `source` and all labels of `target`.

    Raises `OutOfTime` as soon as it is clear that a user's function cannot be called for all pairs by
    `deadline`, a reading of `time.monotonic`.
    """
    rule = resolved.rule
    if not len(source.removal) or not len(target.removal):
        return CostTable(source.removal, target.removal, np.zeros((len(source.removal), len(target.removal))))
    substitute = substitution_table(resolved, source, target, deadline)
    if rule.mismatch:
        substitute[_differ_on(rule.mismatch.attributes, source, target)] = rule.mismatch.cost
    if rule.require:
        substitute[_differ_on(rule.require, source, target)] = math.inf
    return CostTable(source.removal, target.removal, substitute)


def _differ_on(names: Sequence[str], source: Labels, target: Labels) -> NDArray[np.bool_]:
    """Return a table that is true where two labels differ on one of the attributes `names`."""
    keys = frozen_keys(source.examples, names)
    if known := target.numbered.get(tuple(names)):
        return np.not_equal.outer([known[0].get(key, -1) for key in keys], known[1])
    return differ(keys, frozen_keys(target.examples, names))


def substitution_table(
    resolved: ResolvedRule, source: Labels, target: Labels, deadline: float = math.inf
) -> Table:
    """Compute `substitute` for all pairs of labels, without `mismatch` and `require`."""
    cost = resolved.rule.substitute
    if isinstance(cost, float):
        if len(source.examples) * len(target.examples) > _MAX_LOOPED_ENTRIES:
            return np.multiply(_differ_on(resolved.compared, source, target), cost)
        keys = frozen_keys(source.examples, resolved.compared)
        others = frozen_keys(target.examples, resolved.compared)
        costs = [0.0 if a == b else cost for a in keys for b in others]
        return np.array(costs).reshape(len(keys), len(others))
    if isinstance(cost, Matrix):
        table = np.array(cost.matrix, float)[np.ix_(source.listed_at, target.listed_at)]
        return np.ascontiguousarray(np.where(np.isnan(table), math.inf, table))
    if callable(cost):
        return _tabulate(cost, resolved, source, target, deadline)
    total: Table | None = None
    for term, rows, columns in zip(resolved.rule.terms, source.features, target.features, strict=True):
        measured = measure(term, rows, columns)
        measured *= term.weight
        total = measured if total is None else np.add(total, measured, out=total)
    return np.zeros((len(source.examples), len(target.examples))) if total is None else total


def _tabulate(
    function: Callable[..., Any], resolved: ResolvedRule, source: Labels, target: Labels, deadline: float
) -> Table:
    """Call the user's function for all pairs of labels, or raise `OutOfTime` if its pace is too slow."""
    shape, started = (len(source.examples), len(target.examples)), time.monotonic()
    seconds, calls = deadline - started, shape[0] * shape[1]
    costs: list[float] = []
    for first in source.examples:
        for second in target.examples:
            spent = time.monotonic() - started
            if spent > _TRIAL_SHARE * seconds and spent * calls > seconds * len(costs):
                raise OutOfTime
            cost = function(first, second)
            is_plain = type(cost) is float and 0.0 <= cost <= MAX_COST
            costs.append(cost if is_plain else _checked(cost, resolved, first, second))
    return np.array(costs, float).reshape(shape)


def call_cost(function: Callable[..., Any], resolved: ResolvedRule, first: Any, second: Any) -> float:
    """Call the user's function on two elements, and check its answer. Infinity forbids the match."""
    return _checked(function(first, second), resolved, first, second)


def _checked(value: Any, resolved: ResolvedRule, first: Any, second: Any) -> float:
    try:
        is_infinite = isinstance(value, float | np.floating) and value == math.inf
        return math.inf if is_infinite else checked_cost(value)
    except UnfitValue as fault:
        reason = f"for {show(first)} and {show(second)}: {fault}"
        raise InputError(f"costs.{resolved.kind}.substitute", reason) from None
