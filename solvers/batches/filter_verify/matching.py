"""The bound of a partial map: the best assignment of the open rows to the open columns, kept up to date.

A pair's profit is what it gains with the placed nodes, plus what the two stars of open edges could gain. The
problem is square: rows past the graph's own, and deleted ones, take any column for nothing. Whenever rows
and columns have prices that cover every profit, the sum of the prices is a bound, however few are matched.
"""

from typing import Annotated, Any

from solvers.batches.filter_verify.graphs import LAYERS, MAX_EDGES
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
_SLOTS = 1 + WIDTH + MAX_EDGES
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
    price=("i2", WIDTH),  # of columns
    held=("i2", WIDTH),  # a matched row's profit, or a free row's price
    match=("i2", WIDTH),  # by row
    owner=("i2", WIDTH),  # by column
    slot=("i2", WIDTH),  # by row, in `Pool.settled`
    allowed=("i8", WIDTH),  # by row
    row_star=("i2", (LAYERS, WIDTH)),
    column_star=("i2", (LAYERS, WIDTH)),
)
POOL = Struct(
    layers="i8",
    made_for=("i8", WIDTH + 1),  # by slot of the empty map: a label, or -1 if no other may share it
    reached_from=("i2", WIDTH),
    reached_at=("i2", WIDTH),
    settled=("i2", (_SLOTS, WIDTH)),  # a row's gains with the placed nodes, for each column
)
PartialMap = Annotated[Any, PARTIAL_MAP.one]
Pool = Annotated[Any, POOL.one]
Stars = Annotated[Any, PARTIAL_MAP.one.typeof("row_star")]


@inner(inline=True)
def profits(state: PartialMap, pool: Pool, row: int) -> Vector16:
    """If the row is really matched."""
    total = load(pool.settled[U(state.slot[row])])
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
def price_of(state: PartialMap, row: int) -> int:
    """Of a matched row."""
    return state.held[row] - state.price[column_of(state, row)]


@inner(inline=True)
def _take(state: PartialMap, row: int, column: int, profit: int) -> None:
    state.match[row], state.owner[column], state.held[row] = column, row, profit


@inner(inline=True)
def release(state: PartialMap, row: int) -> None:
    """A matched row whose profits change must be freed, and takes its price out of the bound."""
    state.bound -= price_of(state, row)
    state.free_columns |= 1 << column_of(state, row)
    state.free_rows |= 1 << row


@inner(inline=True)
def _price_free_rows(state: PartialMap, pool: Pool) -> None:
    """Each gets the least price that covers it, and a free column if one is tight."""
    rest, prices = state.free_rows, load(state.price)
    while rest:
        row, rest = first_of(rest), but_first(rest)
        surplus = select(state.open_columns, minus(_options(state, pool, row), prices), -_FAR)
        price = greatest(surplus)
        state.bound += price
        state.held[row] = price
        tight = equal(surplus, price) & state.free_columns
        if tight:
            column = first_of(tight)
            _take(state, row, column, price + state.price[column])
            state.free_columns ^= 1 << column
            state.free_rows ^= 1 << row


@inner(inline=True)
def _augment(state: PartialMap, pool: Pool, root: int, needed: int) -> int:
    """Matches a priced row by a shortest path, whose length comes off the bound."""
    prices, unscanned = load(state.price), state.open_columns
    distance, reached_from, reached_at = filled(_FAR), filled(0), filled(0)
    row, base, reach = root, signed(state.held[root]), 0
    while True:
        options = _options(state, pool, row)
        length = plus(minus(prices, options), base)
        shorter = below(length, distance) & unscanned
        distance = select(shorter, length, distance)
        reached_from, reached_at = select(shorter, row, reached_from), select(shorter, options, reached_at)
        nearest = equal(distance, reach) & unscanned
        if not nearest:
            reach = least(select(unscanned, distance, _FAR))
            if state.bound - reach < needed:
                return PRUNED
            if reach > MAX_PROFIT:
                return OUT_OF_RANGE
            nearest = equal(distance, reach) & unscanned
        if nearest & state.free_columns:
            break
        column = first_of(nearest)
        unscanned ^= 1 << column
        row = state.owner[column] & WIDTH - 1
        base = reach + state.held[row] - state.price[column]
    prices = plus(prices, select(state.open_columns ^ unscanned, minus(reach, distance), 0))
    store(state.price, prices)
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
    return OUT_OF_RANGE if below(MAX_PROFIT, prices) else BOUNDED


@inner
def rematch(state: PartialMap, pool: Pool, needed: int) -> int:
    """Matches the free rows, unless the bound falls below `needed` first."""
    _price_free_rows(state, pool)
    if state.bound < needed:
        return PRUNED
    while state.free_rows:
        row, state.free_rows = first_of(state.free_rows), but_first(state.free_rows)
        verdict = _augment(state, pool, row, needed)
        if verdict != BOUNDED:
            return verdict
    return BOUNDED
