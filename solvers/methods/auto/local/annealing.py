"""Anneals by single swaps, for graphs of high degree. The change of each swap is read from a table.

`table[i, k]` is the gain of `i -> k` while every other node stays where it is.
"""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_bits, random_unit
from solvers.methods.auto.local.cooling import Cooling, start_clock, temperature_after
from solvers.methods.heuristics.moves import spread
from solvers.model.problem import Problem, degree, gain_of, matched_to
from solvers.search.incumbent import Incumbent, offer_map, should_stop

# Work is counted in proposals. So many pass between two offers of the best map and checks for a stop.
_WORK_BETWEEN_CHECKS = 50_000
_PROPOSALS_PER_TEMPERATURE = 128  # a new temperature takes as long as some five proposals
_ENTRIES_PER_WORK = 32  # an accepted swap counts a proposal for so many entries that it may update
_ROW_SPEEDUP = 8  # updating whole rows is vectorised, and so about this much quicker for each entry
_MAX_LOSS = 12  # in temperatures: a greater loss would all but never pass, so it gets no draw


@inner(fastmath=True)
def _swap_by_rows(
    problem: Problem, table: FloatMatrix, change: FloatMatrix, i: int, j: int, k: int, l: int
) -> None:
    """Update `table` as `i` goes from `l` to `k` and `j` the other way, in whole rows.

    Four calls of `spread` do the same, entry by entry. `change` is a workspace with a row for each kind.
    """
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
    """Fill `table` and `preimage` for `image`, less its forbidden pairs. Return False if stopped first."""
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
    """Return a number below `bound` from one of the three 20-bit fields of `bits`."""
    return (signed(bits >> np.uint64(20 * field)) & 0xFFFFF) * bound >> 20


@inner(inline=True)
def _propose(problem: Problem, image: Ints, bits: np.uint64, i: int, anywhere: bool) -> int:
    """Draw a place for `i`. Unless `anywhere`, seven in eight lie beside the image of a neighbour."""
    source, target = problem.source, problem.target
    if not anywhere and degree(source, i) and bits >> np.uint64(61):
        near = image[U(source.neighbor[U(source.start[i] + _below(bits, 1, degree(source, i)))])]
        if near >= 0 and degree(target, near):
            return signed(target.neighbor[U(target.start[U(near)] + _below(bits, 2, degree(target, near)))])
    return _below(bits, 0, len(target.kind_at))


@inner(inline=True)
def _change(problem: Problem, table: FloatMatrix, i: int, j: int, k: int, l: int) -> tuple[float, int]:
    """Return the change in gain if `i` leaves `l` for `k`, and the new place of `j`, which holds `k`.

    That place is `l`, or -1 if matching `j` there would lose. Any of `j`, `k` and `l` may be -1.
    """
    change = (table[U(i), U(k)] if k >= 0 else 0.0) - (table[U(i), U(l)] if l >= 0 else 0.0)
    if j < 0:
        return change, -1
    change -= table[U(j), U(k)]
    if l < 0:
        return change, -1
    kind, ejected_gain = U(problem.source.kind_at[U(i), U(j)]), table[U(j), U(l)]
    if kind:
        change += problem.edge_gain[kind, U(problem.target.kind_at[U(l), U(k)])]
        ejected_gain += problem.edge_gain[kind, U(problem.target.kind_at[U(k), U(l)])]
    return (change + ejected_gain, l) if ejected_gain >= 0 else (change, -1)


@kernel(allocates=True)
def count_accepted_losses(
    problem: Problem, incumbent: Incumbent, image: Ints, temperatures: Floats, accepted: Floats
) -> None:
    """Add to `accepted` how many of all losing swaps from `image` each falling temperature would accept."""
    n, m = problem.node_gain.shape
    table, preimage = np.empty((n, m), np.float64), np.empty(m, np.int32)
    if not _fill_table(problem, incumbent, image, preimage, table):
        return
    for i in range(n):
        if should_stop(incumbent):
            return
        for k in range(m):
            if k == image[i]:
                continue
            change, _ = _change(problem, table, i, signed(preimage[k]), k, signed(image[i]))
            for at in range(len(temperatures)):
                if not -_MAX_LOSS * temperatures[at] < change < -problem.rounding_error:
                    break
                accepted[at] += np.exp(change / temperatures[at])


@kernel(allocates=True)
def anneal_by_table(
    problem: Problem, incumbent: Incumbent, rng: Words, image: Ints, cooling: Cooling
) -> float:
    """Anneal from `image`, overwrite it with the best map met, offer that, and return its gain.

    The unit of `cooling.work` is one proposal. The source's nodes take turns at those.
    """
    source, target, (n, m) = problem.source, problem.target, problem.node_gain.shape
    table, current, preimage = np.empty((n, m), np.float64), np.empty(n, np.int32), np.empty(m, np.int32)
    if not _fill_table(problem, incumbent, image, preimage, table):
        return offer_map(problem, incumbent, image)
    for node in range(n):
        current[node] = image[node]
    kinds = len(problem.edge_gain)
    # An accepted swap updates the product of the mean degrees one by one, or `m` for each kind and neighbour.
    by_rows = _ROW_SPEEDUP * len(source.kind) * len(target.kind) > n * m * m * (kinds + len(source.kind) // n)
    change_by_kind = np.zeros((kinds if by_rows else 0, m), np.float64)
    gain = best = offered = gain_of(problem, image)
    temperature, clock, work, i = cooling.hot, start_clock(incumbent), 0, 0
    for proposal in range(cooling.work):
        i = i + 1 if i + 1 < n else 0
        if proposal % _PROPOSALS_PER_TEMPERATURE == 0:
            temperature = temperature_after(cooling, clock, proposal)
            if temperature < 0:
                break
        work += 1
        if work > _WORK_BETWEEN_CHECKS:
            if best > offered:
                offer_map(problem, incumbent, image)
            if should_stop(incumbent):
                break
            offered, work = best, 0
        k, l = _propose(problem, current, random_bits(rng), i, by_rows), signed(current[U(i)])
        j = signed(preimage[U(k)])
        if k == l:  # proposing a node's own place unmatches it
            j = k = -1
        change, new_place_of_j = _change(problem, table, i, j, k, l)
        if change < -_MAX_LOSS * temperature or (
            change < 0 and random_unit(rng) >= np.exp(change / temperature)
        ):
            continue
        if by_rows and new_place_of_j >= 0:
            _swap_by_rows(problem, table, change_by_kind, i, j, k, l)
        else:
            for node, place, sign in ((i, l, -1.0), (i, k, 1.0), (j, k, -1.0), (j, new_place_of_j, 1.0)):
                spread(problem, table, node, place, sign)
        current[i] = k
        if l >= 0:
            preimage[l] = j if new_place_of_j >= 0 else -1
        if k >= 0:
            preimage[k] = i
        if j >= 0:
            current[j] = new_place_of_j
        gain += change
        work += (degree(source, i) + (degree(source, j) if j >= 0 else 0)) * m // _ENTRIES_PER_WORK
        if gain > best + problem.rounding_error:
            best = gain
            for node in range(n):
                image[node] = current[node]
    return offer_map(problem, incumbent, image)
