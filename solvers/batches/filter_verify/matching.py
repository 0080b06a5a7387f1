"""The bound of a partial map: the best assignment of the open rows to the open columns, kept up to date.

A pair's profit is what it gains with the placed nodes, plus what the two stars of open edges could gain. The
problem is square: rows past the graph's own, and deleted ones, take any column for nothing. Whenever rows
and columns have prices that cover every profit, the sum of the prices is a bound, however few are matched.
"""

from typing import Annotated, Any

from solvers.batches.filter_verify.small_graph import LAYERS, MAX_SMALL_EDGES
from solvers.batches.filter_verify.tables import FORBIDDEN
from solvers.kernels.arrays import U, signed
from solvers.kernels.jit import inner
from solvers.kernels.simd import (
    WIDTH,
    Vector16,
    below,
    but_first,
    equal,
    filled,
    first_of,
    greatest,
    larger,
    least,
    load,
    minus,
    plus,
    select,
    smaller,
    store,
)
from solvers.kernels.structs import Struct

# Profits and prices up to this size keep every sum within 16 bits.
MAX_PROFIT = 8000
# One for void rows, one for each row, and one for each edge as its first end is placed.
_SLOTS = 1 + WIDTH + MAX_SMALL_EDGES
_FAR = 2**15 - 1
BOUNDED, PRUNED, OUT_OF_RANGE = range(3)

PARTIAL_MAP = Struct(
    bound="i8",
    open_rows="i8",  # of the graph's own
    open_columns="i8",
    free_rows="i8",  # open or void, and unmatched
    free_columns="i8",
    deletable="i8",  # the rows that may take a column for nothing
    slots="i8",  # in use
    row="i8",  # to be placed next
    dual=("i2", WIDTH),  # of columns
    held=("i2", WIDTH),  # a matched row's profit, or a free row's price
    match=("i2", WIDTH),  # by row
    owner=("i2", WIDTH),  # by column
    slot=("i2", WIDTH),  # by row, in `Pool.fixed_gain`
    allowed=("i8", WIDTH),  # by row
    row_star=("i2", (LAYERS, WIDTH)),
    column_star=("i2", (LAYERS, WIDTH)),
)
POOL = Struct(
    layers="i8",
    made_for=("i8", WIDTH + 1),  # by slot of the empty map: a label, or -1 if no other may share it
    reached_from=("i2", WIDTH),
    reached_at=("i2", WIDTH),
    fixed_gain=("i2", (_SLOTS, WIDTH)),  # a row's gains with the placed nodes, for each column
)
PartialMap = Annotated[Any, PARTIAL_MAP.one]
Pool = Annotated[Any, POOL.one]
Stars = Annotated[Any, PARTIAL_MAP.one.typeof("row_star")]


@inner(inline=True)
def profits(state: PartialMap, pool: Pool, row: int) -> Vector16:
    """If the row is really matched."""
    total = load(pool.fixed_gain[U(state.slot[row])])
    for layer in range(pool.layers):
        total = plus(total, smaller(load(state.column_star[layer]), state.row_star[layer, row]))
    return select(state.allowed[row], total, FORBIDDEN)


@inner(inline=True)
def _options(state: PartialMap, pool: Pool, row: int) -> Vector16:
    return larger(profits(state, pool, row), 0 if state.deletable >> row & 1 else FORBIDDEN)


@inner(inline=True)
def column_of(state: PartialMap, row: int) -> int:
    return state.match[row] & WIDTH - 1


@inner(inline=True)
def row_dual(state: PartialMap, row: int) -> int:
    """Of a matched row."""
    return state.held[row] - state.dual[column_of(state, row)]


@inner(inline=True)
def _take(state: PartialMap, row: int, column: int, profit: int) -> None:
    state.match[row], state.owner[column], state.held[row] = column, row, profit


@inner(inline=True)
def release(state: PartialMap, row: int) -> None:
    """A matched row whose profits change must be freed, and takes its price out of the bound."""
    state.bound -= row_dual(state, row)
    state.free_columns |= 1 << column_of(state, row)
    state.free_rows |= 1 << row


@inner(inline=True)
def _set_free_row_duals(state: PartialMap, pool: Pool) -> None:
    """Each gets the least price that covers it, and a free column if one is tight."""
    rest, duals = state.free_rows, load(state.dual)
    while rest:
        row, rest = first_of(rest), but_first(rest)
        surplus = select(state.open_columns, minus(_options(state, pool, row), duals), -_FAR)
        dual = greatest(surplus)
        state.bound += dual
        state.held[row] = dual
        tight = equal(surplus, dual) & state.free_columns
        if tight:
            column = first_of(tight)
            _take(state, row, column, dual + state.dual[column])
            state.free_columns ^= 1 << column
            state.free_rows ^= 1 << row


@inner(inline=True)
def _augment(state: PartialMap, pool: Pool, root: int, gain_cutoff: int) -> int:
    """Matches a priced row by a shortest path, whose length comes off the bound."""
    duals, unscanned = load(state.dual), state.open_columns
    distance, reached_from, reached_at = filled(_FAR), filled(0), filled(0)
    row, base, reach = root, signed(state.held[root]), 0
    while True:
        options = _options(state, pool, row)
        length = plus(minus(duals, options), base)
        shorter = below(length, distance) & unscanned
        distance = select(shorter, length, distance)
        reached_from, reached_at = select(shorter, row, reached_from), select(shorter, options, reached_at)
        nearest = equal(distance, reach) & unscanned
        if not nearest:
            reach = least(select(unscanned, distance, _FAR))
            if state.bound - reach < gain_cutoff:
                return PRUNED
            if reach > MAX_PROFIT:
                return OUT_OF_RANGE
            nearest = equal(distance, reach) & unscanned
        if nearest & state.free_columns:
            break
        column = first_of(nearest)
        unscanned ^= 1 << column
        row = state.owner[column] & WIDTH - 1
        base = reach + state.held[row] - state.dual[column]
    duals = plus(duals, select(state.open_columns ^ unscanned, minus(reach, distance), 0))
    store(state.dual, duals)
    store(pool.reached_from, reached_from)
    store(pool.reached_at, reached_at)
    column, row = first_of(nearest & state.free_columns), -1
    state.free_columns ^= 1 << column
    state.bound -= reach
    while row != root:
        row = pool.reached_from[column] & WIDTH - 1
        given_up = column_of(state, row)
        _take(state, row, column, pool.reached_at[column])
        column = given_up
    return OUT_OF_RANGE if below(MAX_PROFIT, duals) else BOUNDED


@inner
def rematch(state: PartialMap, pool: Pool, gain_cutoff: int) -> int:
    """Matches the free rows, unless the bound falls below `gain_cutoff` first."""
    _set_free_row_duals(state, pool)
    if state.bound < gain_cutoff:
        return PRUNED
    while state.free_rows:
        row, state.free_rows = first_of(state.free_rows), but_first(state.free_rows)
        verdict = _augment(state, pool, row, gain_cutoff)
        if verdict != BOUNDED:
            return verdict
    return BOUNDED
