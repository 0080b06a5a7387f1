"""Decides which local search runs next, from where, and for how long. Each thread has one improver."""

import math
from functools import cached_property

import numpy as np

from solvers.auto.annealing import anneal
from solvers.auto.fragments import anneal_fragments
from solvers.auto.relaxation import Relaxation
from solvers.auto.rounding import round_off
from solvers.kernels.arrays import IntMatrix, Ints
from solvers.kernels.jit import kernel
from solvers.kernels.rng import new_rng
from solvers.problem import Problem
from solvers.search import Search

_NO_HINTS = np.empty((0, 2), np.int32)
_DENSE_DEGREE = 6
# Work is counted, never timed, so that a seed fixes the search. One unit is one variable in one PDHG step.
_WORK_A_MOVE = 130
_WORK_A_SWAP = 15
H = dict(hot=0.33, cold=0.13, dh=0.3, dc=0.12, db=0.1, long=200, best=1000, dense=6)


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
    return float(np.exp(total / count)) if count else -problem.forbidden + 1e-300


class Improver:
    def __init__(self, problem: Problem, search: Search, unit: float, stream: int) -> None:
        self._problem, self._search, self.unit = problem, search, unit
        self._rng = new_rng(search.seed, stream)
        self._nodes = max(problem.node_gain.shape)
        sides = problem.source, problem.target
        self._dense = min(len(side.kind) / len(side.kind_at) for side in sides) > H["dense"]
        self._runs = self._free_runs = 0

    def polish(self, image: Ints, sweeps: int, hints: IntMatrix = _NO_HINTS, heat: float = 1.0) -> int:
        """Anneal from `image`, for `sweeps` moves a node. Returns the work done."""
        problem, start = self._problem, (self._problem, self._search.incumbent, self._rng, image)
        if not self._dense:
            hot = max(H["hot"] * heat, H["cold"])
            cold = H["cold"] * min(1, 5 / math.log(self._nodes + 2))
            anneal_fragments(*start, hints, sweeps * self._nodes, self.unit, hot, cold)
            return _WORK_A_MOVE * sweeps * self._nodes
        melting = 0.2 * self.unit + 0.32 * self._roughness
        anneal(*start, 8 * sweeps, heat * melting, min(heat, 0.45) * melting)
        return _WORK_A_SWAP * 8 * sweeps * self._nodes + problem.node_gain.size

    def from_relaxation(self, lp: Relaxation, flipped: bool) -> int:
        """One run from the rounded relaxation, which also gives the hints."""
        self._runs += 1
        image = self._search.best_image()
        hints = round_off(lp, flipped, self._search.incumbent, self._rng, image)
        sweeps = min(H["long"], self._nodes * H["long"] // 100 + 5, 5 << min(self._runs, 10))
        return self.polish(image, int(sweeps), hints) + 10 * len(lp.x)

    def from_best(self) -> int:
        """One run from the best map. Runs grow longer, and take turns at repairing it and melting it."""
        self._free_runs += 1
        sweeps = int(20 * 1.5 ** min(self._free_runs, 24))
        image = self._search.best_image()
        if self._free_runs % 2:
            return self.polish(image, sweeps // 4, self._misplaced_pairs(image), heat=0.5)
        return self.polish(image, sweeps)

    def repair(self, image: Ints) -> None:
        """A few short, cool runs, which are enough where `image` is nearly right."""
        self._search.offer_map(image)
        self.polish(image, 20, heat=0.3)
        for _ in range(5):
            if not self._search.should_stop:
                self.from_best()

    def until_stopped(self) -> None:
        while not self._search.should_stop:
            self.from_best()

    def _misplaced_pairs(self, image: Ints) -> IntMatrix:
        """Pairs of nodes that both lose something in this map, as hints."""
        problem = self._problem
        if self._dense:
            return _NO_HINTS
        preimage = np.full(problem.node_gain.shape[1] + 1, -1, np.int32)
        preimage[image] = np.arange(len(image))
        losers = []
        for end, (mapped, back) in enumerate(((image, preimage), (preimage[:-1], image))):
            side, other = problem[end], problem[1 - end]
            node_gain, edge_gain = (
                gain.T if end else gain for gain in (problem.node_gain, problem.edge_gain)
            )
            top_node, top_edge = self._top_gains[end]
            loses = (mapped < 0) | (node_gain[np.arange(len(mapped)), mapped] < top_node)
            tails = np.repeat(np.arange(len(mapped)), np.diff(side.start))
            laid_on = other.kind_at[mapped[tails], mapped[side.neighbor]]
            loses[tails[edge_gain[side.kind, laid_on] < top_edge[side.kind]]] = True
            losers.append(loses.nonzero()[0])
        rows = np.union1d(losers[0], preimage[losers[1]])
        columns = np.union1d(losers[1], image[losers[0]])
        rows, columns = rows[rows >= 0], columns[columns >= 0]
        if not len(rows) or not len(columns):
            return _NO_HINTS
        draw = np.random.default_rng(int(self._rng[0]))
        return np.stack([draw.choice(nodes, 20_000) for nodes in (rows, columns)], axis=1).astype(np.int32)

    @cached_property
    def _top_gains(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(self._problem.node_gain.max(axis), self._problem.edge_gain.max(axis)) for axis in (1, 0)]

    @cached_property
    def _roughness(self) -> float:
        """The spread of what a node's edges gain in a random place: the scale at which a dense map freezes."""
        problem, draw = self._problem, np.random.default_rng(0)
        (a, b), (c, d) = (draw.choice(side.kind_at.ravel(), (2, 20_000)) for side in problem[:2])
        gain = problem.edge_gain
        return (
            math.sqrt(
                min(problem.node_gain.shape)
                * np.mean((gain[a, c] + gain[b, d] - gain[a, d] - gain[b, c]) ** 2)
            )
            / 2
        )
