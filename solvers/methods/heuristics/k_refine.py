"""Runs K-REFINE (Boria et al.), which applies the best swap of the smallest size that has an improving one.

A swap is a cycle of assignments, each of which takes the target of the next. `table[i, k]` is what `i -> k`
would gain beside the rest of the map, so the time to evaluate a swap does not depend on the degrees.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Longs
from solvers.kernels.jit import inner, kernel
from solvers.methods.bounds.transport import private_zeros
from solvers.methods.heuristics.moves import edge_match, should_end_round, spread
from solvers.methods.heuristics.multi_start import multi_start
from solvers.model.problem import Problem
from solvers.requests.options import KRefineOptions
from solvers.search.incumbent import Incumbent, offer_map
from solvers.search.launch import Algorithm
from solvers.search.state import Search

_MIN_GAIN = 4  # rounding error bounds; a swap that gains less could be undone by the next, for ever


class Swaps(NamedTuple):
    """Holds one thread's workspace for finding swaps."""

    assignments: Ints
    table: FloatMatrix  # its last column, for deletion, stays zero
    cycle: Ints  # positions in `assignments`, the smallest first
    partial: Floats  # the gain of the cycle's moves before each of its places
    best: Ints
    taken: Ints


@inner
def _list_insertions(assignments: Ints, rows: int, taken: Ints) -> int:
    """Append the inserted target nodes to the map in `assignments[:rows]`, and return the new length.

    Swapping entries of that list then covers substitutions, deletions and insertions alike.
    """
    for k in range(len(taken)):
        taken[k] = 0
    for i in range(rows):
        if assignments[i] >= 0:
            taken[assignments[i]] = 1
    for k in range(len(taken)):
        if not taken[k]:
            assignments[rows] = k
            rows += 1
    return rows


@inner(inline=True)
def _move_gain(
    problem: Problem, table: FloatMatrix, targets: Ints, cycle: Ints, place: int, new: int
) -> float:
    """Return the gain of sending `cycle[place]` to `new`, once the earlier places have moved."""
    i, rows = cycle[place], len(table)
    if i >= rows:
        return 0.0
    old = targets[i]
    gain = table[i, new] - table[i, old]
    for earlier in range(place):
        j = cycle[earlier]
        kind = problem.source.kind_at[j, i] if j < rows else 0
        if kind:
            was, moved = targets[j], targets[cycle[earlier + 1]]
            gain += edge_match(problem, kind, moved, new) - edge_match(problem, kind, moved, old)
            gain -= edge_match(problem, kind, was, new) - edge_match(problem, kind, was, old)
    return gain


@inner
def _find_best_swap(
    problem: Problem, incumbent: Incumbent, round_over: Longs, swaps: Swaps, length: int, size: int
) -> bool:
    """Try every cycle of `size` of the first `length` assignments. Return whether one gains.

    The one that gains most is left in `swaps.best`.
    """
    targets, table, cycle, partial, best, _ = swaps
    best_gain, found = _MIN_GAIN * problem.rounding_error, False
    place = 0
    cycle[0] = -1
    while place >= 0:
        cycle[place] += 1
        if cycle[place] >= (length if place else len(table)):
            place -= 1
            continue
        repeated = False
        for earlier in range(1, place):
            repeated |= cycle[earlier] == cycle[place]
        if repeated:
            continue
        gain = 0.0
        if place:
            gain = partial[place - 1] + _move_gain(
                problem, table, targets, cycle, place - 1, targets[cycle[place]]
            )
        if place < size - 1:
            if should_end_round(incumbent, round_over):
                break
            partial[place] = gain
            place += 1
            cycle[place] = cycle[0]
            continue
        gain += _move_gain(problem, table, targets, cycle, place, targets[cycle[0]])
        if gain > best_gain:
            best_gain, found = gain, True
            for at in range(size):
                best[at] = cycle[at]
    return found


@kernel
def _refine(problem: Problem, incumbent: Incumbent, round_over: Longs, swaps: Swaps, dummy: bool) -> None:
    """Apply improving swaps until none is left. With `dummy`, a swap may undo a substitution."""
    targets, table, best = swaps.assignments, swaps.table, swaps.best
    for i in range(len(table)):
        if should_end_round(incumbent, round_over):
            return
        spread(problem, table, i, targets[i], 1.0)
    size = 2
    while size <= len(best) and not should_end_round(incumbent, round_over):
        length = _list_insertions(targets, len(table), swaps.taken)
        targets[length] = -1
        if size > length + dummy:
            return
        if not _find_best_swap(problem, incumbent, round_over, swaps, length + dummy, size):
            size += 1
            continue
        first = targets[best[0]]
        for at in range(size):
            i = best[at]
            spread(problem, table, i, targets[i], -1.0)
            targets[i] = targets[best[at + 1]] if at + 1 < size else first
            spread(problem, table, i, targets[i], 1.0)
        offer_map(problem, incumbent, targets)
        size = 2


class KRefine:
    """Runs K-REFINE on one thread, as a `LocalSearch`."""

    def __init__(
        self, problem: Problem, search: Search, options: KRefineOptions, rng: np.random.Generator
    ) -> None:
        rows, columns = problem.node_gain.shape
        self._problem, self._incumbent, self._dummy = problem, search.incumbent, options.dummy
        self._swaps = Swaps(
            np.empty(rows + columns + 1, np.int32),
            np.zeros((rows, columns + 1)),
            private_zeros((options.k,), np.int32),
            private_zeros((options.k,), float),
            np.empty(options.k, np.int32),
            np.empty(columns, np.int32),
        )

    def improve(self, image: Ints, round_over: Longs) -> None:
        swaps = self._swaps
        swaps.assignments[: len(image)] = image
        swaps.table[:, :-1] = self._problem.node_gain
        _refine(self._problem, self._incumbent, round_over, swaps, self._dummy)
        image[:] = swaps.assignments[: len(image)]


def run(problem: Problem, search: Search, options: KRefineOptions) -> None:
    multi_start(problem, search, options, KRefine)


ALGORITHM = Algorithm(run)
