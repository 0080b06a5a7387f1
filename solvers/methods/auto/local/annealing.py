"""Simulated annealing on single swaps, for dense graphs: each swap's change is read from a table.

`table[i, k]` is the gain of `i -> k` while every other node stays where it is.
"""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_bits, random_unit
from solvers.methods.heuristics.moves import spread
from solvers.model.problem import Problem, degree, gain_of, matched_to
from solvers.search.incumbent import Incumbent, offer_map, should_stop

_WORK_BETWEEN_CHECKS = 50_000


@inner(fastmath=True)
def _swap_by_rows(
    problem: Problem, table: FloatMatrix, change: FloatMatrix, i: int, j: int, k: int, l: int
) -> None:
    """What four calls of `spread` do as `i` goes from `l` to `k` and `j` the other way, in whole rows."""
    kind_at, other_at, gain = problem.source.kind_at, problem.target.kind_at, problem.edge_gain
    for kind in range(1, len(change)):
        for v in range(table.shape[1]):
            change[kind, v] = gain[kind, U(other_at[k, v])] - gain[kind, U(other_at[l, v])]
    for u in range(len(table)):
        if kind_at[i, u] != kind_at[j, u]:
            row, plus, minus = table[u], change[kind_at[i, u]], change[kind_at[j, u]]
            for v in range(len(row)):
                row[v] += plus[v] - minus[v]


@inner
def _fill_table(
    problem: Problem, incumbent: Incumbent, image: Ints, preimage: Ints, table: FloatMatrix
) -> bool:
    """False if stopped first."""
    n, m = table.shape
    for k in range(m):
        preimage[k] = -1
    for i in range(n):
        if should_stop(incumbent):
            return False
        for k in range(m):
            table[i, k] = problem.node_gain[i, k]
    for i in range(n):
        if should_stop(incumbent):
            return False
        image[i] = matched_to(problem, image, i)
        if image[i] >= 0:
            preimage[image[i]] = i
            spread(problem, table, i, image[i], 1.0)
    return True


@inner(inline=True)
def _below(bits: np.uint64, field: int, bound: int) -> int:
    """A number below `bound` from one of the three 20-bit fields of `bits`."""
    return (signed(bits >> np.uint64(20 * field)) & 0xFFFFF) * bound >> 20


@inner(inline=True)
def _propose(problem: Problem, image: Ints, bits: np.uint64, i: int, anywhere: bool) -> int:
    """A new place for `i`: unless `anywhere`, mostly one next to the image of one of its neighbours."""
    source, target = problem.source, problem.target
    if not anywhere and degree(source, i) and bits >> np.uint64(61):
        near = image[U(source.neighbor[U(source.start[i] + _below(bits, 1, degree(source, i)))])]
        if near >= 0 and degree(target, near):
            return signed(target.neighbor[U(target.start[U(near)] + _below(bits, 2, degree(target, near)))])
    return _below(bits, 0, len(target.kind_at))


@inner(inline=True)
def _change(problem: Problem, table: FloatMatrix, i: int, j: int, k: int, l: int) -> tuple[float, int]:
    """`i` leaves `l` for `k`, whose owner `j` takes `l` if that pays. Returns the change and `j`'s place."""
    change = (table[U(i), U(k)] if k >= 0 else 0.0) - (table[U(i), U(l)] if l >= 0 else 0.0)
    if j < 0:
        return change, -1
    change -= table[U(j), U(k)]
    if l < 0:
        return change, -1
    kind, staying = U(problem.source.kind_at[U(i), U(j)]), table[U(j), U(l)]
    if kind:
        change += problem.edge_gain[kind, U(problem.target.kind_at[U(l), U(k)])]
        staying += problem.edge_gain[kind, U(problem.target.kind_at[U(k), U(l)])]
    return (change + staying, l) if staying >= 0 else (change, -1)


@kernel(allocates=True)
def anneal(
    problem: Problem, incumbent: Incumbent, rng: Words, image: Ints, sweeps: int, hot: float, cold: float
) -> float:
    """Offer the best map met on the way from `image`, which is overwritten with it. Returns its gain."""
    source, target, (n, m) = problem.source, problem.target, problem.node_gain.shape
    table, current, preimage = np.empty((n, m), np.float64), np.empty(n, np.int32), np.empty(m, np.int32)
    if not _fill_table(problem, incumbent, image, preimage, table):
        return offer_map(problem, incumbent, image)
    for node in range(n):
        current[node] = image[node]
    kinds = len(problem.edge_gain)
    by_rows = 8 * len(source.kind) * len(target.kind) > n * m * m * (kinds + len(source.kind) // n)
    change_by_kind = np.zeros((kinds if by_rows else 0, m), np.float64)
    gain = best = offered = gain_of(problem, image)
    heat, cooling, work, i = hot, (cold / hot) ** (1 / sweeps), 0, 0
    for _ in range(sweeps * n):
        i, heat = (i + 1, heat) if i + 1 < n else (0, heat * cooling)
        work += 1
        if work > _WORK_BETWEEN_CHECKS:
            if best > offered:
                offer_map(problem, incumbent, image)
            if should_stop(incumbent):
                break
            offered, work = best, 0
        k, l = _propose(problem, current, random_bits(rng), i, by_rows), signed(current[U(i)])
        j, k = (-1, -1) if k == l else (signed(preimage[U(k)]), k)
        change, j_to = _change(problem, table, i, j, k, l)
        if change < -12 * heat or (change < 0 and random_unit(rng) >= np.exp(change / heat)):
            continue
        if by_rows and j_to >= 0:
            _swap_by_rows(problem, table, change_by_kind, i, j, k, l)
        else:
            for node, place, sign in ((i, l, -1.0), (i, k, 1.0), (j, k, -1.0), (j, j_to, 1.0)):
                spread(problem, table, node, place, sign)
        current[i] = k
        if l >= 0:
            preimage[l] = j if j_to >= 0 else -1
        if k >= 0:
            preimage[k] = i
        if j >= 0:
            current[j] = j_to
        gain += change
        work += (degree(source, i) + (degree(source, j) if j >= 0 else 0)) * m // 32
        if gain > best + problem.rounding_error:
            best = gain
            for node in range(n):
                image[node] = current[node]
    return offer_map(problem, incumbent, image)
