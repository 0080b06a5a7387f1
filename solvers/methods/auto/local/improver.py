"""Decides which local search runs next, from where, and for how long. Each thread has one improver."""

import math
from functools import cached_property

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints
from solvers.kernels.jit import kernel
from solvers.kernels.rng import new_rng
from solvers.methods.auto.local.annealing import anneal_by_table, count_accepted_losses
from solvers.methods.auto.local.chain_annealing import anneal_dense_chains
from solvers.methods.auto.local.cooling import Cooling
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.methods.auto.proof.rounding import round_to_map
from solvers.model.problem import Problem
from solvers.search.state import Search

_NO_HINTS = np.empty((0, 2), np.int32)
# Above the first mean degree, single swaps do better than ejection chains in the runs that rebuild a map.
# Above the second, they do better in all runs.
_REBUILD_BY_SWAPS_DEGREE, _ONLY_SWAPS_DEGREE = 3.2, 6
_NEARLY_COMPLETE = 0.5  # in a graph of this density nearly every place keeps an edge, so swaps rebuild too

# An intensity scales the first temperature: a run at the first rebuilds a map, and at the second keeps most.
_REBUILD, _REPAIR = 1.0, 0.5
# The temperatures of ejection chains, in typical edge gains. The larger the map, the colder a run must end
# for no edge to be lost by chance: at the third number over the logarithm of the nodes, if that is lower.
_HOT_CHAINS, _COLD_CHAINS, _COLD_TIMES_LOG = 0.33, 0.13, 0.65
# Swaps start at the first times a typical edge gain, plus the second times the standard deviation of what a
# node's edges gain in a random place. They end at the third fraction of that.
_HOT_SWAPS, _HOT_PER_DEVIATION, _COLD_SWAPS_FRACTION = 0.2, 0.32, 0.45
# With weighted edges a map is still far from frozen there, since light nodes move at a small fraction of the
# temperature that moves heavy ones, and a typical gain may be mostly what every map gains. So temperatures go
# by how many losing swaps they would accept for each node of the best map. A repair starts no higher than at
# `_LOSSES_WHEN_WARM`, and a run ends at `_LOSSES_WHEN_FROZEN`.
_LOSSES_WHEN_WARM, _LOSSES_WHEN_FROZEN = 0.5, 0.04
_SWAP_FRACTIONS = np.geomspace(_REPAIR, 0.02, 12)  # of the first temperature; where the losses are counted
_MIN_EFFORT_TO_COUNT_LOSSES = 40  # a shorter run takes little longer than counting them
_SAMPLED_ARCS, _MAX_DEVIATION_SAMPLES = 32, 20_000

# Efforts are in moves for each node. The first runs are short, since an easy pair needs no more. From the
# relaxation they double up to a limit, and from the best map they grow for so many runs.
_ROUNDING_EFFORT, _MAX_ROUNDING_EFFORT = 5, 80
_RESTART_EFFORT, _RESTART_GROWTH, _MAX_GROWING_RESTARTS = 20, 1.5, 26
_REPAIRS_PER_REBUILD = 4  # take the same effort
# Where the relaxation is no guide, a bound can still look close. So after the first roundings, some make way
# for a rebuild by swaps, whose effort is `_EFFORT_PER_ROUNDING` times the roundings so far.
_ROUNDINGS_BEFORE_REBUILDS, _ROUNDINGS_PER_REBUILD, _EFFORT_PER_ROUNDING = 16, 4, 20

# Work is counted, never timed, so that a seed fixes the search. One unit is one variable in one PDHG step.
_WORK_PER_MOVE, _WORK_TO_ROUND_A_VARIABLE = 130, 10
_SWAPS_PER_MOVE = 8  # take about as long as one ejection chain


@kernel
def typical_edge_gain(problem: Problem) -> float:
    """Return the geometric mean of the best gains of a sample of source arcs, which outliers hardly move.

    If none of them gains anything, return the penalty of a forbidden pair, as some scale of the costs.
    """
    kinds, total, count = problem.source.kind, 0.0, 0
    for arc in range(0, len(kinds), 1 + len(kinds) // _SAMPLED_ARCS):
        best = 0.0
        for gain in problem.edge_gain[kinds[arc]]:
            best = max(best, gain)
        if best > 0:
            total += np.log(best)
            count += 1
    return float(np.exp(total / count)) if count else -problem.forbidden


class Improver:
    """Runs one thread's annealing, which offers its maps to the search. Each method returns its work."""

    def __init__(self, problem: Problem, search: Search, unit: float, thread: int) -> None:
        self._problem, self._search, self._unit = problem, search, unit
        self._rng = new_rng(search.seed, thread)
        self._nodes = max(problem.node_gain.shape)
        self._degree = min(len(graph.kind) / len(graph.kind_at) for graph in (problem.source, problem.target))
        density = max(len(graph.kind) / graph.kind_at.size for graph in (problem.source, problem.target))
        self._rebuilds_by_swaps = self._degree > _REBUILD_BY_SWAPS_DEGREE or density > _NEARLY_COMPLETE
        self._roundings = self._restarts = 0
        self._warm, self._frozen = _REPAIR, _COLD_SWAPS_FRACTION  # as fractions of the first temperature
        self._maps_at_count = -1

    def polish(
        self, image: Ints, effort: int, hints: IntMatrix = _NO_HINTS, intensity: float = _REBUILD
    ) -> int:
        """Anneal from `image` for `effort` moves a node, by the kind of move that suits the graphs."""
        if self._degree > _ONLY_SWAPS_DEGREE:
            return self._anneal_swaps(image, effort, intensity)
        hot = max(_HOT_CHAINS * intensity, _COLD_CHAINS)
        cold = min(_COLD_CHAINS, _COLD_TIMES_LOG / math.log(self._nodes + 2))
        moves, incumbent = effort * self._nodes, self._search.incumbent
        anneal_dense_chains(self._problem, incumbent, self._rng, image, hints, moves, self._unit, hot, cold)
        return _WORK_PER_MOVE * moves

    def from_relaxation(self, lp: Relaxation, flipped: bool) -> int:
        """Anneal once from the rounded relaxation, which also gives the hints."""
        self._roundings += 1
        image = self._search.best_image()
        is_due = self._roundings > _ROUNDINGS_BEFORE_REBUILDS and not self._roundings % _ROUNDINGS_PER_REBUILD
        if is_due and self._rebuilds_by_swaps:
            return self._anneal_swaps(image, _EFFORT_PER_ROUNDING * self._roundings, _REBUILD)
        hints = round_to_map(lp, flipped, self._search.incumbent, self._rng, image)
        max_effort = min(_MAX_ROUNDING_EFFORT, 2 * self._nodes + _ROUNDING_EFFORT)  # tiny graphs need less
        effort = min(max_effort, _ROUNDING_EFFORT * 2 ** min(self._roundings, 10))
        return self.polish(image, effort, hints) + _WORK_TO_ROUND_A_VARIABLE * len(lp.x)

    def from_best(self) -> int:
        """Anneal once from the best map. Runs take turns at repairing it and rebuilding it."""
        self._restarts += 1
        effort = int(_RESTART_EFFORT * _RESTART_GROWTH ** min(self._restarts, _MAX_GROWING_RESTARTS))
        image = self._search.best_image()
        if self._restarts % 2:
            return self.polish(image, effort // _REPAIRS_PER_REBUILD, intensity=_REPAIR)
        if self._rebuilds_by_swaps:
            return self._anneal_swaps(image, effort, _REBUILD)
        return self.polish(image, effort)

    def _anneal_swaps(self, image: Ints, effort: int, intensity: float) -> int:
        if effort >= _MIN_EFFORT_TO_COUNT_LOSSES and self._maps_at_count != self._search.maps_found:
            self._find_freezing_range()
        hot = (self._warm if intensity == _REPAIR else intensity) * self._swap_temperature
        proposals = _SWAPS_PER_MOVE * effort * len(image)
        cooling = Cooling(proposals, hot, self._frozen * self._swap_temperature)
        anneal_by_table(self._problem, self._search.incumbent, self._rng, image, cooling)
        return _WORK_PER_MOVE * effort * self._nodes + self._problem.node_gain.size

    def _find_freezing_range(self) -> None:
        """Find the temperatures between which the best map freezes, from the losses of all its swaps."""
        search, accepted = self._search, np.zeros(len(_SWAP_FRACTIONS))
        self._maps_at_count, temperatures = search.maps_found, _SWAP_FRACTIONS * self._swap_temperature
        count_accepted_losses(self._problem, search.incumbent, search.best_image(), temperatures, accepted)
        levels = np.array([_LOSSES_WHEN_WARM, _LOSSES_WHEN_FROZEN]) * min(search.shape)
        warm, frozen = np.interp(levels, accepted[::-1], _SWAP_FRACTIONS[::-1]).tolist()
        self._warm, self._frozen = warm, min(frozen, _COLD_SWAPS_FRACTION)

    @cached_property
    def _swap_temperature(self) -> float:
        """Estimate the temperature at which swaps dissolve a map, from a sample of pairs of nodes."""
        problem, gain = self._problem, self._problem.edge_gain
        random = np.random.default_rng(int(self._rng[0]))
        samples = min(_MAX_DEVIATION_SAMPLES, 4 * problem.node_gain.size)
        a, b = random.choice(problem.source.kind_at.ravel(), (2, samples))
        c, d = random.choice(problem.target.kind_at.ravel(), (2, samples))
        # The double difference cancels what a kind gains wherever it lies, which no swap can change.
        variance = np.mean((gain[a, c] + gain[b, d] - gain[a, d] - gain[b, c]) ** 2) / 4
        deviation = math.sqrt(min(problem.node_gain.shape) * variance)
        return _HOT_SWAPS * self._unit + _HOT_PER_DEVIATION * deviation
