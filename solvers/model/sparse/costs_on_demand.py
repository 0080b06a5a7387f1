"""Computes the cost of substituting one label by another when a kernel needs it.

Each label has a *record*: a run of numbers in `values`, known by where it starts. A record points to its
*formula*: a run of rows in `terms`, whose weighted metrics add up to the cost. Metrics are computed from
the two records. Other costs are read from a table, or come from a memoised callback into Python.

Each class of nodes and each kind of arcs has an *entry*, which names its records.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.kernels.arrays import FloatMatrix, Floats, Longs, signed
from solvers.kernels.atomics import atomic_load
from solvers.kernels.binary_search import bisect_left
from solvers.kernels.jit import inner, kernel
from solvers.model.sparse.item_metrics import common_items, jaccard, levenshtein, listed_cost

# A record's first fields; its features follow. FORMULA is the row of its first term.
REMOVAL, NUMBER, FORMULA, REQUIRED, MISMATCHED, FEATURES = range(6)
# A term's columns. It reads the features from FIRST up to LAST.
METRIC, FIRST, LAST, WEIGHT, PERIOD = range(5)
# PAIRING is the CALLBACK for groups of parallel edges, whose features are their size and cheapest removal.
# END closes a formula, with the cost of a mismatch as its weight. TABLE starts at FIRST, in rows of LAST.
END, EQUALITY, EUCLIDEAN, MANHATTAN, SQUARED, ANGLE, TABLE = range(7)
LEVENSHTEIN, MULTISET, JACCARD, LISTED, CALLBACK, PAIRING = range(7, 13)
# An entry's columns. CONSTRAINT is the entry of an anchor's partner, or one of the two values below.
FIRST_RECORD, SECOND_RECORD, CONSTRAINT = range(3)
UNCONSTRAINED, SOME_FORBIDDEN = -1, -2
# Fibonacci hashing's multipliers for 32 and 16 bits, which spread pairs of records over the memo.
ROW_STRIDE, COLUMN_STRIDE = 0x9E3779B1, 40503
_LONG_VECTOR = 8  # from this length on, vector instructions repay a call


class CostsOnDemand(NamedTuple):
    """Holds all that a kernel needs to compute the cost of any substitution."""

    # Three numbers for each entry: two records (or -1), and a constraint. A class has the records of its
    # label and its loops; a kind has those of the edges that run forwards and those that run backwards.
    entries: Longs
    values: Floats
    terms: FloatMatrix
    memo: Floats  # keys and costs in turn, by open addressing; entries are only ever added
    forbidden: Longs  # sorted keys of pairs of entries
    callback_address: int  # of a C function of two records; if 0, no cost is asked of Python


@intrinsic
def _call(typing: Any, address: Any, first: Any, second: Any) -> Any:
    """Call the C function at `address` with two integers, and return its float."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [ir.IntType(64)] * 2)
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.int64, types.int64), generate


@inner
def _from_callback(on_demand: CostsOnDemand, a: int, b: int) -> float:
    """Return the cost of two records from the memo, or call Python for it."""
    key, slots = a * len(on_demand.values) + b, len(on_demand.memo) // 2
    slot = (a * ROW_STRIDE + b * COLUMN_STRIDE) % slots
    while atomic_load(on_demand.memo, 2 * slot):
        if on_demand.memo[2 * slot] == key:
            return float(on_demand.memo[2 * slot + 1])
        slot = (slot + 1) % slots
    return _call(on_demand.callback_address, a, b)


@inner
def _measured_on_items(values: Floats, metric: int, a: int, b: int) -> float:
    """Return one of the `item_metrics`, whose features start at `a` and at `b`."""
    if metric == LEVENSHTEIN:
        return levenshtein(values, a, b)
    if metric == MULTISET:
        return float(values[a + 1] + values[b + 1] - 2 * common_items(values, a, b))
    return jaccard(values, a, b) if metric == JACCARD else listed_cost(values, a, b)


@inner(fastmath=True)
def _squared_distance(values: Floats, a: int, b: int, length: int) -> float:
    """Return the squared distance of two long vectors. `fastmath` lets the sum be vectorised."""
    first, second, total = values[a : a + length], values[b : b + length], 0.0
    for at in range(len(first)):
        total += (first[at] - second[at]) ** 2
    return total


@inner(inline=True)
def _measured(on_demand: CostsOnDemand, term: int, a: int, b: int) -> float:
    """Return one term's unweighted metric between two records."""
    values, terms, total = on_demand.values, on_demand.terms, 0.0
    metric, first, last = terms[term, METRIC], signed(terms[term, FIRST]), signed(terms[term, LAST])
    if metric == EQUALITY:
        return 1.0 if values[a + first] != values[b + first] else 0.0
    if metric == TABLE:
        return float(values[first + signed(values[a + NUMBER]) * last + signed(values[b + NUMBER])])
    if metric > TABLE:
        return _measured_on_items(values, signed(metric), a + first, b + first)
    if last - first >= _LONG_VECTOR and metric in (EUCLIDEAN, SQUARED):
        total = _squared_distance(values, a + first, b + first, last - first)
        return float(np.sqrt(total)) if metric == EUCLIDEAN else total
    for at in range(first, last):
        apart = abs(values[a + at] - values[b + at])
        if metric == ANGLE:
            apart %= terms[term, PERIOD]
            apart = min(apart, terms[term, PERIOD] - apart)
        total += apart * apart if metric in (EUCLIDEAN, SQUARED) else apart
    return float(np.sqrt(total)) if metric == EUCLIDEAN else total


@inner(inline=True)
def _surplus_cost(values: Floats, a: int, b: int) -> float:
    """Return a lower bound on the cost of pairing two groups of edges: the larger one's surplus is removed.

    One of the two may be the record of a single edge, whose number is not negative.
    """
    size = values[a + FEATURES] if values[a + NUMBER] < 0 else 1.0
    other_size = values[b + FEATURES] if values[b + NUMBER] < 0 else 1.0
    if size == other_size:
        return 0.0
    return float(abs(size - other_size) * values[(a if size > other_size else b) + FEATURES + 1])


@inner
def substitution(on_demand: CostsOnDemand, a: int, b: int, may_call: bool) -> float:
    """Return the cost of substituting record `a` by record `b`, or infinity where that is not allowed.

    Unless `may_call`, a cost that only Python knows is replaced by a lower bound, which keeps a bound true.
    """
    values, terms, total = on_demand.values, on_demand.terms, 0.0
    # Records of parallel edges come last, and their formula covers a pairing with any other.
    term = signed(max(values[a + FORMULA], values[b + FORMULA]))
    if min(values[a + REQUIRED], values[b + REQUIRED]) >= 0 and values[a + REQUIRED] != values[b + REQUIRED]:
        return np.inf
    apart = values[a + MISMATCHED] != values[b + MISMATCHED]
    mismatched = apart and min(values[a + MISMATCHED], values[b + MISMATCHED]) >= 0
    while terms[term, METRIC] != END:
        if mismatched:
            pass
        elif terms[term, METRIC] < CALLBACK:
            total += terms[term, WEIGHT] * _measured(on_demand, term, a, b)
        elif may_call and on_demand.callback_address:
            total += _from_callback(on_demand, a, b)
        elif terms[term, METRIC] == PAIRING:
            total += _surplus_cost(values, a, b)
        term += 1
    return float(terms[term, WEIGHT]) if mismatched else total


@inner(inline=True)
def _saving(on_demand: CostsOnDemand, a: int, b: int, may_call: bool) -> float:
    """Return what substituting two records saves against deleting and inserting, or 0 if one is absent."""
    if min(a, b) < 0:
        return 0.0
    return float(
        on_demand.values[a + REMOVAL]
        + on_demand.values[b + REMOVAL]
        - substitution(on_demand, a, b, may_call)
    )


@inner
def removal_of(on_demand: CostsOnDemand, part: int) -> float:
    """Return the cost of deleting a source's entry, or of inserting a target's."""
    one, other = on_demand.entries[3 * part + FIRST_RECORD], on_demand.entries[3 * part + SECOND_RECORD]
    return float(
        (on_demand.values[one] if one >= 0 else 0.0) + (on_demand.values[other] if other >= 0 else 0.0)
    )


@inner
def gain_of_kinds(on_demand: CostsOnDemand, a: int, b: int, may_call: bool) -> float:
    """Return the gain of laying an arc of entry `a` on an arc of entry `b`."""
    entries = on_demand.entries
    forwards = max(
        0.0, _saving(on_demand, entries[3 * a + FIRST_RECORD], entries[3 * b + FIRST_RECORD], may_call)
    )
    return forwards + max(
        0.0, _saving(on_demand, entries[3 * a + SECOND_RECORD], entries[3 * b + SECOND_RECORD], may_call)
    )


@inner(inline=True)
def _is_forbidden(on_demand: CostsOnDemand, key: int) -> bool:
    at = bisect_left(on_demand.forbidden, key, 0, len(on_demand.forbidden))
    return at < len(on_demand.forbidden) and on_demand.forbidden[at] == key


@inner
def gain_of_classes(on_demand: CostsOnDemand, a: int, b: int, may_call: bool) -> float:
    """Return the gain of matching a node of entry `a` to one of entry `b`, or minus infinity if forbidden.

    An anchored pair gains 0, as its gain is already taken off the base cost.
    """
    entries = on_demand.entries
    constraint, other_constraint = entries[3 * a + CONSTRAINT], entries[3 * b + CONSTRAINT]
    if max(constraint, other_constraint) >= 0:
        return 0.0 if constraint == b else -np.inf
    if constraint == other_constraint == SOME_FORBIDDEN and _is_forbidden(on_demand, a * len(entries) + b):
        return -np.inf
    loops = max(
        0.0, _saving(on_demand, entries[3 * a + SECOND_RECORD], entries[3 * b + SECOND_RECORD], may_call)
    )
    return _saving(on_demand, entries[3 * a + FIRST_RECORD], entries[3 * b + FIRST_RECORD], may_call) + loops


@kernel
def fill_gains(
    on_demand: CostsOnDemand, of_nodes: bool, first_row: int, first_column: int, gain: FloatMatrix
) -> None:
    """Fill a table with the gains of classes or of kinds, starting from these two entries."""
    for a in range(first_row, first_row + gain.shape[0]):
        for b in range(first_column, first_column + gain.shape[1]):
            value = (
                gain_of_classes(on_demand, a, b, True) if of_nodes else gain_of_kinds(on_demand, a, b, True)
            )
            gain[a - first_row, b - first_column] = value


@kernel
def _fill_substitutions(on_demand: CostsOnDemand, rows: Longs, columns: Longs, cost: Floats) -> None:
    """Fill in the cost of substituting each record in `rows` by the one beside it in `columns`."""
    for at in range(len(cost)):
        cost[at] = substitution(on_demand, rows[at], columns[at], True)


def substitutions(on_demand: CostsOnDemand, rows: Longs, columns: Longs) -> Floats:
    """Return the cost of substituting each source record in `rows` by the one beside it in `columns`."""
    costs = np.empty(len(rows))
    _fill_substitutions(on_demand, rows, columns, costs)
    return costs
