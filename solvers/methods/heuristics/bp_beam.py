"""Runs BP-BEAM (Riesen, Fischer and Bunke) and IBP-BEAM (Ferrer, Serratosa and Riesen).

BP-BEAM is a beam search over swaps: at depth `s` the `s`-th assignment of a random order stays, or swaps with
a later one. IBP-BEAM repeats that from the same map in several orders.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, IntMatrix, Ints, Longs
from solvers.kernels.jit import inner, kernel
from solvers.methods.heuristics.moves import edge_match, should_end_round
from solvers.methods.heuristics.multi_start import multi_start
from solvers.model.problem import Problem
from solvers.requests.options import BpBeamOptions, IbpBeamOptions
from solvers.search.incumbent import Incumbent, offer_map
from solvers.search.launch import Algorithm
from solvers.search.state import Search


class BeamQueue(NamedTuple):
    """Holds tree nodes in slots. `ranking` lists the slots in use, best first, and then the free ones."""

    assignments: IntMatrix
    gain: Floats  # over the initial map
    depth: Ints
    ranking: Ints


@inner
def _reassign(problem: Problem, targets: Ints, i: int, new: int) -> float:
    """Send assignment `i` to `new`, and return what that gains."""
    source, old = problem.source, targets[i]
    targets[i] = new
    if i >= len(problem.node_gain):
        return 0.0
    gain = (problem.node_gain[i, new] if new >= 0 else 0.0) - (problem.node_gain[i, old] if old >= 0 else 0.0)
    for arc in range(source.start[i], source.start[i + 1]):
        kind, l = source.kind[arc], targets[source.neighbor[arc]]
        gain += edge_match(problem, kind, new, l) - edge_match(problem, kind, old, l)
    return gain


@inner(inline=True)
def _enqueue(
    queue: BeamQueue, count: int, targets: Ints, gain: float, depth: int, rounding_error: float
) -> int:
    """Insert behind all that are as good, dropping the last if the queue is full. Return the new count."""
    ranking = queue.ranking
    if count == len(ranking):
        if gain <= queue.gain[ranking[count - 1]] + rounding_error:
            return count
        count -= 1
    slot, rank = ranking[count], count
    while rank > 0 and gain > queue.gain[ranking[rank - 1]] + rounding_error:
        ranking[rank] = ranking[rank - 1]
        rank -= 1
    ranking[rank], queue.gain[slot], queue.depth[slot] = slot, gain, depth
    for at in range(len(targets)):
        queue.assignments[slot, at] = targets[at]
    return count + 1


@kernel
def _search_swaps(
    problem: Problem,
    incumbent: Incumbent,
    round_over: Longs,
    queue: BeamQueue,
    order: Ints,
    targets: Ints,
    image: Ints,
    best: float,
) -> float:
    """Search from `targets`. A map that beats it by over `best` goes to `image`. Return the new best."""
    ranking, depth, gain, count = queue.ranking, 0, 0.0, 0
    while not should_end_round(incumbent, round_over):
        if depth + 1 < len(order):
            for later in range(depth, len(order)):
                i, j = order[depth], order[later]
                k, l = targets[i], targets[j]
                change = _reassign(problem, targets, i, l) + _reassign(problem, targets, j, k)
                count = _enqueue(queue, count, targets, gain + change, depth + 1, problem.rounding_error)
                targets[i], targets[j] = k, l
        if count == 0:
            break
        slot, count = ranking[0], count - 1
        for rank in range(count):
            ranking[rank] = ranking[rank + 1]
        ranking[count], gain, depth = slot, queue.gain[slot], queue.depth[slot]
        for at in range(len(targets)):
            targets[at] = queue.assignments[slot, at]
        if gain > best + problem.rounding_error:
            best = gain
            for i in range(len(image)):
                image[i] = targets[i]
            offer_map(problem, incumbent, image)
    return best


class BpBeam:
    """Runs BP-BEAM or IBP-BEAM on one thread, as a `LocalSearch`."""

    def __init__(
        self, problem: Problem, search: Search, options: BpBeamOptions, rng: np.random.Generator
    ) -> None:
        self._problem, self._search, self._rng = problem, search, rng
        self._orderings = options.iterations if isinstance(options, IbpBeamOptions) else 1
        self._queue = BeamQueue(
            np.empty((options.width, sum(problem.node_gain.shape)), np.int32),
            np.empty(options.width),
            np.empty(options.width, np.int32),
            np.arange(options.width, dtype=np.int32),
        )

    def improve(self, image: Ints, round_over: Longs) -> None:
        inserted = np.setdiff1d(np.arange(self._problem.node_gain.shape[1], dtype=np.int32), image)
        start = np.concatenate([image, inserted])
        state = self._problem, self._search.incumbent, round_over, self._queue
        best = 0.0
        for _ in range(self._orderings):
            if round_over[0] or self._search.should_stop:
                return
            order = self._rng.permutation(len(start)).astype(np.int32)
            best = _search_swaps(*state, order, start.copy(), image, best)


def run(problem: Problem, search: Search, options: BpBeamOptions) -> None:
    multi_start(problem, search, options, BpBeam)


ALGORITHM = Algorithm(run)
