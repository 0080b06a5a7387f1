"""Bounds a partial map by the best assignment of its open rows to its open columns, updated incrementally.

A pair's *fixed gain* is that of its two nodes, their loops, and their edges to placed nodes. Its *profit*
adds what the two stars of open edges could gain. The problem is square: deleted rows, and the dummy rows past
the graph's own, take any column at a profit of 0.

The invariant is dual feasibility. Rows have dual values u and columns v, with u[i] + v[k] >= profit[i, k] for
every pair that is allowed, and equality for a matched pair. So, however few rows are matched,

    integer gain of any completion <= gain of the placed part + sum of u + sum of v = `bound`

This solver exists beside `kernels/assignment` because a row here is one vector of 16-bit integers, computed
when it is needed, and because it resumes from the parent's solution and stops once the bound is below the
cutoff. The general one works on a stored matrix of floats, of any size.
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

# The limit on a fixed gain, on the sum of a star, and on a column's dual value. Past it the search gives up.
# Within it a profit is at most 16,000, and every difference fits 16 bits.
MAX_PROFIT = 8000
# Rows of `Pool.fixed_gain`: one for dummy rows, one for each row, and one for each edge with an end placed.
_SLOTS = 1 + WIDTH + MAX_SMALL_EDGES
_FAR = 2**15 - 1  # stands for infinity

# What `rematch` returns: the assignment is optimal, the bound is below the cutoff, or a number is too large.
BOUNDED, PRUNED, OUT_OF_RANGE = range(3)

PARTIAL_MAP = Struct(
    bound="i8",  # on the integer gain of every completion
    open_rows="i8",  # not yet placed or deleted; never a dummy row
    open_columns="i8",  # not yet taken by a placed row
    free_rows="i8",  # unmatched in the assignment, as are the free columns
    free_columns="i8",
    deletable="i8",  # the rows that may be deleted, by taking any column at a profit of 0
    slots="i8",  # how many rows of `Pool.fixed_gain` are in use
    row="i8",  # to be placed next
    dual=("i2", WIDTH),  # by column
    held=("i2", WIDTH),  # a matched row's profit, or a free row's dual value
    match=("i2", WIDTH),  # by row: its column in the assignment
    owner=("i2", WIDTH),  # by column: its row in the assignment
    slot=("i2", WIDTH),  # by row: its row in `Pool.fixed_gain`
    allowed=("i8", WIDTH),  # by row: the columns that it may still take
    row_star=("i2", (LAYERS, WIDTH)),  # of the edges between open nodes, as is the next
    column_star=("i2", (LAYERS, WIDTH)),
)
# What all partial maps of one search share. A child adds rows of fixed gains, and copies none.
POOL = Struct(
    layers="i8",
    made_for=("i8", WIDTH + 1),  # by slot of the empty map: a label, or -1 if no other may share it
    reached_from=("i2", WIDTH),  # by column: the row before it on the shortest path
    reached_at=("i2", WIDTH),  # by column: the profit of that pair
    fixed_gain=("i2", (_SLOTS, WIDTH)),  # by slot and column
)
PartialMap = Annotated[Any, PARTIAL_MAP.one]
Pool = Annotated[Any, POOL.one]
Stars = Annotated[Any, PARTIAL_MAP.one.typeof("row_star")]


@inner(inline=True)
def profits(state: PartialMap, pool: Pool, row: int) -> Vector16:
    """Return this row's profit for every column, without the option of deleting it."""
    total = load(pool.fixed_gain[U(state.slot[row])])
    for layer in range(pool.layers):
        total = plus(total, smaller(load(state.column_star[layer]), state.row_star[layer, row]))
    return select(state.allowed[row], total, FORBIDDEN)


@inner(inline=True)
def _options(state: PartialMap, pool: Pool, row: int) -> Vector16:
    """Return this row's profit for every column, or 0 where deleting it is allowed and better."""
    return larger(profits(state, pool, row), 0 if state.deletable >> row & 1 else FORBIDDEN)


@inner(inline=True)
def column_of(state: PartialMap, row: int) -> int:
    """Return the column of a matched row. The mask tells the compiler that it is a valid index."""
    return state.match[row] & WIDTH - 1


@inner(inline=True)
def row_dual(state: PartialMap, row: int) -> int:
    """Return the dual value of a matched row, which is its profit less its column's dual value."""
    return state.held[row] - state.dual[column_of(state, row)]


@inner(inline=True)
def _take(state: PartialMap, row: int, column: int, profit: int) -> None:
    state.match[row], state.owner[column], state.held[row] = column, row, profit


@inner(inline=True)
def release(state: PartialMap, row: int) -> None:
    """Unmatch a row whose profits have changed, and take its dual value out of the bound.

    The bound is not valid again until `rematch` has given the row a new one.
    """
    state.bound -= row_dual(state, row)
    state.free_columns |= 1 << column_of(state, row)
    state.free_rows |= 1 << row


@inner(inline=True)
def _set_free_row_duals(state: PartialMap, pool: Pool) -> None:
    """Give each free row its least feasible dual value, and match it if a free column is tight."""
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
    """Match the free row `root` by a shortest augmenting path, and take the path's length off the bound.

    This is Dijkstra's algorithm on the reduced costs. `reach` is the distance scanned so far, and the path is
    at least that long, so the search can return `PRUNED` before it is found.
    """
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
    # Raising the scanned columns' duals makes the path tight. Then its matches are flipped.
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
    """Match the free rows, unless the bound falls below `gain_cutoff` first.

    Return `BOUNDED`, `PRUNED` or `OUT_OF_RANGE`.
    """
    _set_free_row_duals(state, pool)
    if state.bound < gain_cutoff:
        return PRUNED
    while state.free_rows:
        row, state.free_rows = first_of(state.free_rows), but_first(state.free_rows)
        verdict = _augment(state, pool, row, gain_cutoff)
        if verdict != BOUNDED:
            return verdict
    return BOUNDED
