"""Simulated annealing on swaps, with each move's change read from a table."""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints, Words
from solvers.kernels.incumbent import Incumbent, offer_map, should_stop
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_bits
from solvers.problem import Problem, degree, gain_of, matched_to

U = np.uint32


@inner(inline=True)
def _spread(problem: Problem, table: FloatMatrix, i: int, k: int, sign: float) -> None:
    """Add to the neighbours' entries what they gain from `i` being at `k`."""
    source, target = problem.source, problem.target
    if i >= 0 and k >= 0:
        for arc in range(U(source.start[i]), U(source.start[i + 1])):
            j, kind = U(source.neighbor[arc]), U(source.kind[arc])
            for other in range(U(target.start[k]), U(target.start[k + 1])):
                table[j, U(target.neighbor[other])] += sign * problem.edge_gain[kind, U(target.kind[other])]


@inner(fastmath=True)
def _swap_by_rows(
    problem: Problem, table: FloatMatrix, change: FloatMatrix, i: int, j: int, k: int, l: int
) -> None:
    """What four calls of `_spread` do as `i` goes from `l` to `k` and `j` the other way, in whole rows."""
    kind_at, other_at = problem.source.kind_at, problem.target.kind_at
    for kind in range(1, len(change)):
        for v in range(table.shape[1]):
            change[kind, v] = (
                problem.edge_gain[kind, U(other_at[k, v])] - problem.edge_gain[kind, U(other_at[l, v])]
            )
    for u in range(len(table)):
        if kind_at[i, u] != kind_at[j, u]:
            row, plus, minus = table[u], change[kind_at[i, u]], change[kind_at[j, u]]
            for v in range(len(row)):
                row[v] += plus[v] - minus[v]


@inner(inline=True)
def _below(bits: np.uint64, bound: int) -> int:
    return int(np.int64(((bits & np.uint64(0xFFFFF)) * np.uint64(bound)) >> np.uint64(20)))


@kernel(allocates=True)
def anneal(
    problem: Problem, incumbent: Incumbent, rng: Words, image: Ints, sweeps: int, hot: float, cold: float
) -> float:
    """Offer the best map met on the way from `image`, which is overwritten with it. Returns its gain.

    `table[i, k]` is the gain of `i -> k` while every other node stays. In sparse graphs most moves take a
    node next to the image of one of its neighbours.
    """
    source, target, (n, m) = problem.source, problem.target, problem.node_gain.shape
    table, preimage, best_image = np.empty((n, m), np.float64), np.empty(m, np.int32), np.empty(n, np.int32)
    dense = 8 * len(source.kind) * len(target.kind) > n * m * m * (
        len(problem.edge_gain) + len(source.kind) // n
    )
    change = np.zeros((len(problem.edge_gain) if dense else 0, m), np.float64)
    for k in range(m):
        preimage[k] = -1
    for i in range(n):
        if i % 64 == 63 and should_stop(incumbent):
            return offer_map(problem, incumbent, image)
        for k in range(m):
            table[i, k] = problem.node_gain[i, k]
    for i in range(n):
        if i % 64 == 63 and should_stop(incumbent):
            return offer_map(problem, incumbent, image)
        image[i] = best_image[i] = matched_to(problem, image, i)
        if image[i] >= 0:
            preimage[image[i]] = i
            _spread(problem, table, i, image[i], 1.0)
    gain = best = offered = gain_of(problem, image)
    heat, cooling, work = hot, (cold / hot) ** (1 / sweeps), 0
    for _ in range(sweeps):
        heat *= cooling
        for i in range(n):
            bits = random_bits(rng)
            k, l = _below(bits, m), np.int64(image[i])
            if not dense and degree(source, i) and bits >> np.uint64(61):
                near = image[
                    U(source.neighbor[U(source.start[i] + _below(bits >> np.uint64(20), degree(source, i)))])
                ]
                if near >= 0 and degree(target, near):
                    k = np.int64(
                        target.neighbor[U(target.start[U(near)] + _below(bits, degree(target, near)))]
                    )
            j = np.int64(preimage[U(k)])
            # `i` takes `k` from `j`, which takes `l` unless it is better off alone. If `j` is `i`, it lets go.
            delta, j_to = 0.0, -1
            if j == i:
                j, k = -1, -1
            else:
                delta = table[i, U(k)]
            if l >= 0:
                delta -= table[i, U(l)]
            if j >= 0:
                delta -= table[U(j), U(k)]
                if l >= 0:
                    kind, second = U(source.kind_at[i, U(j)]), table[U(j), U(l)]
                    if kind:
                        delta += problem.edge_gain[kind, U(target.kind_at[U(l), U(k)])]
                        second += problem.edge_gain[kind, U(target.kind_at[U(k), U(l)])]
                    if second >= 0:
                        delta, j_to = delta + second, l
            if delta < -12 * heat:
                continue
            if delta < 0 and np.int64(bits >> np.uint64(40) & np.uint64(0x1FFFFF)) >= 2**21 * np.exp(
                delta / heat
            ):
                continue
            if dense and j_to >= 0:
                _swap_by_rows(problem, table, change, i, j, k, l)
            else:
                _spread(problem, table, i, l, -1.0)
                _spread(problem, table, i, k, 1.0)
                _spread(problem, table, j, k, -1.0)
                _spread(problem, table, j, j_to, 1.0)
            image[i] = k
            if l >= 0:
                preimage[l] = j if j_to >= 0 else -1
            if k >= 0:
                preimage[k] = i
            if j >= 0:
                image[j] = j_to
            gain += delta
            if gain > best + problem.noise:
                best = gain
                for node in range(n):
                    best_image[node] = image[node]
            work += 1 + degree(source, i) * m // 16
            if work > 50_000 and should_stop(incumbent):
                break
        work += n
        if work > 50_000:
            if best > offered:
                offered, work = best, 0
                offer_map(problem, incumbent, best_image)
            if should_stop(incumbent):
                break
            work = 0
    for i in range(n):
        image[i] = best_image[i]
    return offer_map(problem, incumbent, image)
