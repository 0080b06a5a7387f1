"""Decides which local search runs next, from where, and for how long. Each thread has one improver."""

import math
from functools import cached_property

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints
from solvers.kernels.jit import kernel
from solvers.kernels.rng import new_rng
from solvers.methods.auto.local.annealing import anneal
from solvers.methods.auto.local.chain_annealing import anneal_dense_chains
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.methods.auto.proof.rounding import round_off
from solvers.model.problem import Problem
from solvers.search.state import Search

_NO_HINTS = np.empty((0, 2), np.int32)
# Above the first mean degree, single swaps melt a map better than fragments; above the second, polish too.
_MELT_BY_SWAPS, _ONLY_SWAPS = 3.2, 6
# Work is counted, never timed, so that a seed fixes the search. One unit is one variable in one PDHG step.
_WORK_PER_MOVE = 130
_SWAPS_A_MOVE = 8  # take about as long


@kernel
def typical_edge_gain(problem: Problem) -> float:
    """The geometric mean of the best gains of some of the source's arcs, which outliers hardly move."""
    kinds, total, count = problem.source.kind, 0.0, 0
    for arc in range(0, len(kinds), 1 + len(kinds) // 32):
        best = 0.0
        for gain in problem.edge_gain[kinds[arc]]:
            best = max(best, gain)
        if best > 0:
            total += np.log(best)
            count += 1
    return float(np.exp(total / count)) if count else -problem.forbidden


class Improver:
    """Each run returns the work that it did. `effort` is in moves for each node."""

    def __init__(self, problem: Problem, search: Search, unit: float, thread: int) -> None:
        self._problem, self._search, self._unit = problem, search, unit
        self._rng = new_rng(search.seed, thread)
        self._nodes = max(problem.node_gain.shape)
        self._degree = min(len(side.kind) / len(side.kind_at) for side in (problem.source, problem.target))
        self._roundings = self._restarts = 0

    def polish(self, image: Ints, effort: int, hints: IntMatrix = _NO_HINTS, heat: float = 1.0) -> int:
        """Anneal from `image`. A `heat` of 1 melts it, and a half keeps most of it."""
        if self._degree > _ONLY_SWAPS:
            return self._swap(image, effort, heat)
        # The larger the map, the colder it must end for no edge to be broken by chance.
        hot, cold = max(0.33 * heat, 0.13), min(0.13, 0.65 / math.log(self._nodes + 2))
        moves, incumbent = effort * self._nodes, self._search.incumbent
        anneal_dense_chains(self._problem, incumbent, self._rng, image, hints, moves, self._unit, hot, cold)
        return _WORK_PER_MOVE * moves

    def _swap(self, image: Ints, effort: int, heat: float) -> int:
        hot, cold = heat * self._melting_point, min(heat, 0.45) * self._melting_point
        anneal(self._problem, self._search.incumbent, self._rng, image, _SWAPS_A_MOVE * effort, hot, cold)
        return _WORK_PER_MOVE * effort * self._nodes + self._problem.node_gain.size

    def from_relaxation(self, lp: Relaxation, flipped: bool) -> int:
        """One run from the rounded relaxation, which also gives the hints. The first few are short."""
        self._roundings += 1
        image = self._search.best_image()
        hints = round_off(lp, flipped, self._search.incumbent, self._rng, image)
        effort = min(80, 2 * self._nodes + 5, 5 << min(self._roundings, 10))
        return self.polish(image, effort, hints) + 10 * len(lp.x)

    def from_best(self) -> int:
        """One run from the best map. Runs grow longer, and take turns at mending it and melting it."""
        self._restarts += 1
        effort, image = int(20 * 1.5 ** min(self._restarts, 26)), self._search.best_image()
        if self._restarts % 2:
            return self.polish(image, effort // 4, heat=0.5)
        return self._swap(image, effort, 1.0) if self._degree > _MELT_BY_SWAPS else self.polish(image, effort)

    @cached_property
    def _draw(self) -> np.random.Generator:
        return np.random.default_rng(int(self._rng[0]))

    @cached_property
    def _melting_point(self) -> float:
        """It grows with the spread of what a node's edges gain in a random place, here sampled."""
        problem, gain = self._problem, self._problem.edge_gain
        samples = min(20_000, 4 * problem.node_gain.size)
        (a, b), (c, d) = (
            self._draw.choice(side.kind_at.ravel(), (2, samples)) for side in (problem.source, problem.target)
        )
        variance = np.mean((gain[a, c] + gain[b, d] - gain[a, d] - gain[b, c]) ** 2) / 4
        return 0.2 * self._unit + 0.32 * math.sqrt(min(problem.node_gain.shape) * variance)
