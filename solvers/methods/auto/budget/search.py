"""Raises the budget of a pattern until it fits in its host, and proves a bound at each budget on the way.

This is the implicit hitting set method for weighted constraints (Delisle and Bacchus, 2013). At first each
element demands the most that it can gain anywhere, and the sum of the demands is the *ceiling*. A
*concession* lowers some demands, and its *budget* is by how much in all. A *core* is a set of demands that no
map meets together.

Invariant: every map that reaches the cutoff gains, element by element, at most the demands of some open
concession. So no such map gains more than the ceiling less the least open budget. docs/small-distances.md has
the derivation.
"""

import heapq
import math
import sys
from collections.abc import Callable, Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints
from solvers.kernels.rng import new_rng
from solvers.methods.auto.budget.embedding import FOUND, REFUTED, UNDECIDED, embed
from solvers.methods.auto.budget.pattern import MAX_TRIANGLES, Host, Pattern
from solvers.methods.auto.triangles import count_triangles
from solvers.search.state import Search

_ANY_GAIN = -sys.float_info.max  # the demand that only a forbidden pair fails
_MAX_CONCESSIONS = 300_000  # about 100 MB. With so many, the distance is not small, and the search gives up.
# An attempt at a concession gets this many steps, and so many for each node and arc of the host. Concessions
# of one budget take turns, and each further attempt gets some times more.
_FIRST_STEPS, _FIRST_STEPS_PER_HOST_ELEMENT, _ATTEMPT_GROWTH = 200_000, 10, 4
_FIRST_CORE_NODES, _CORE_GROWTH = 3, 1.4  # the sizes of the parts of a pattern that are tried as its core
_SMALL_CORE_NODES = 7  # a core of so few nodes is not worth shrinking
_LEAST_PART = 0.5  # of the nodes; a smaller part says little about where the pattern lies
# Work is in units of about a nanosecond.
_WORK_PER_STEP, _WORK_PER_CALL, _WORK_PER_CONCESSION, _WORK_PER_CORE_CHECK = 2, 40_000, 2_000, 300

Concession = tuple[tuple[int, float], ...]  # the lowered demands, sorted by element
Core = dict[int, float]  # by element: the most that it can gain if it fails its demand


class _Open(NamedTuple):
    """Holds an open concession. These are tried in their order as tuples."""

    budget: float
    attempts: int
    serial: int
    concession: Concession


class BudgetSearch:
    """Holds the open concessions and the cores of one pattern. Elements are its nodes and then its edges."""

    def __init__(self, search: Search, pattern: Pattern, host: Host) -> None:
        self._search, self._pattern, self._host = search, pattern, host
        self._nodes = len(pattern.node_gain)
        best_by_kind = pattern.edge_gain.max(axis=1, initial=0)
        self._best = np.append(pattern.node_gain.max(axis=1, initial=0), best_by_kind[pattern.edges[:, 2]])
        self.bound = self._ceiling = math.fsum(self._best.tolist())
        self._first_steps = _FIRST_STEPS + _FIRST_STEPS_PER_HOST_ELEMENT * (
            len(host.label) + len(host.neighbor)
        )
        self._cores: list[Core] = []
        self._gains_below: dict[tuple[int, float], float] = {}
        self._open, self._serials = [_Open(0.0, 0, 0, ())], count(1)
        self._seen: set[Concession] = set()
        self._image, self._rng = np.empty(self._nodes, np.int32), new_rng(search.seed)

    def steps(self) -> Iterator[float]:
        """Search until the best map is proved, and yield the work done at short intervals."""
        search = self._search
        count_triangles(self._host.start, self._host.neighbor).clip(0, MAX_TRIANGLES, self._host.triangles)
        while self._open and self._ceiling - self._open[0].budget >= search.gain_cutoff:
            self.bound = self._ceiling - self._open[0].budget
            search.offer_bound(self.bound)
            if len(self._seen) > _MAX_CONCESSIONS:
                return
            yield _WORK_PER_CORE_CHECK * len(self._cores)
            entry = heapq.heappop(self._open)
            core = self._core_against(entry.concession)
            if core is None:
                demand = self._demands(entry.concession)
                outcome, steps, weight = self._embed(
                    demand, self._first_steps * _ATTEMPT_GROWTH**entry.attempts
                )
                if outcome == FOUND:
                    search.offer_map(self._found_map())
                    return
                yield _WORK_PER_CALL + _WORK_PER_STEP * steps
                if outcome == UNDECIDED:
                    heapq.heappush(self._open, entry._replace(attempts=entry.attempts + 1))
                    continue
                core = yield from self._small_core(demand, weight, steps)
                self._cores.append(core)
            self._branch(entry.concession, core)
            yield _WORK_PER_CONCESSION * len(core)
        search.offer_bound(search.gain_cutoff)

    def fit_part(self, extend: Callable[[Ints], object]) -> Generator[float, None, bool]:
        """Leave out the nodes at which the search fails most until the rest fits, and `extend` that map.

        This finds the pattern's place long before the budgets reach its distance. It yields its work, and
        returns whether a large part fits.
        """
        kept = list(range(self._nodes))
        while len(kept) > self._nodes * _LEAST_PART:
            outcome, steps, weight = self._embed(self._restricted(self._best, kept), self._first_steps)
            if outcome == FOUND:
                extend(self._found_map())
            yield _WORK_PER_CALL + _WORK_PER_STEP * steps
            if outcome == FOUND:
                return True
            kept.remove(max(kept, key=weight.diagonal().item))
        return False

    def _core_against(self, concession: Concession) -> Core | None:
        """Return the smallest known core whose demands the concession still makes, if there is one."""
        standing = (
            core
            for core in self._cores
            if all(demand > core.get(element, -math.inf) for element, demand in concession)
        )
        return min(standing, key=len, default=None)

    def _branch(self, concession: Concession, core: Core) -> None:
        """Open each concession that goes on to give up one demand of the core."""
        max_budget = self._ceiling - self._search.gain_cutoff + self._search.problem.rounding_error
        for element, gain in core.items():
            child = tuple(sorted((dict(concession) | {element: gain}).items()))
            budget = math.fsum(self._best.item(each) - demand for each, demand in child)
            if budget <= max_budget and child not in self._seen:
                self._seen.add(child)
                heapq.heappush(self._open, _Open(budget, 0, next(self._serials), child))

    def _demands(self, concession: Concession) -> Floats:
        """Return every element's demand under the concession."""
        demand = self._best.copy()
        for element, lowered in concession:
            demand[element] = lowered
        return demand

    def _embed(self, demand: Floats, max_steps: float) -> tuple[int, int, FloatMatrix]:
        """Return the outcome and the steps of `embed`, and the weights that it leaves."""
        weight, incumbent = np.ones((self._nodes, self._nodes)), self._search.incumbent
        outcome, steps = embed(
            self._pattern, self._host, demand, weight, self._rng, incumbent, float(max_steps), self._image
        )
        return outcome, steps, weight

    def _small_core(self, demand: Floats, weight: FloatMatrix, steps: int) -> Generator[float, None, Core]:
        """Return a core within refuted demands, and yield the work of finding it.

        It tries ever more of the nodes at which the search failed most. If refuting is cheap, it then tries
        to do without each node that is left. A part counts only once it has been refuted on its own.
        """
        ends, order = self._pattern.edges[:, :2], np.argsort(-weight.diagonal(), kind="stable").tolist()

        def is_refuted(nodes: list[int]) -> Generator[float, None, bool]:
            outcome, taken, _ = self._embed(self._restricted(demand, nodes), 2 * steps)
            yield _WORK_PER_CALL + _WORK_PER_STEP * taken
            return outcome == REFUTED

        size = _FIRST_CORE_NODES
        while size < self._nodes and not (yield from is_refuted(order[:size])):
            size = math.ceil(size * _CORE_GROWTH)
        kept = order[:size]
        if len(kept) > _SMALL_CORE_NODES and steps < self._first_steps:
            for node in reversed(kept):
                if (yield from is_refuted(fewer := [other for other in kept if other != node])):
                    kept = fewer
        demand = self._restricted(demand, kept)
        blame = np.append(weight.diagonal(), weight[ends[:, 0], ends[:, 1]])
        elements = np.argsort(-blame, kind="stable").tolist()  # the likeliest concessions are opened first
        gains = {element: self._gain_below(element, demand.item(element)) for element in elements}
        return {element: gain for element, gain in gains.items() if gain > -math.inf}

    def _restricted(self, demand: Floats, nodes: list[int]) -> Floats:
        """Return the demands of these nodes and of the edges between them, with all others given up."""
        is_kept = np.zeros(self._nodes, bool)
        is_kept[nodes] = True
        ends = self._pattern.edges
        return np.where(np.append(is_kept, is_kept[ends[:, 0]] & is_kept[ends[:, 1]]), demand, _ANY_GAIN)

    def _gain_below(self, element: int, demand: float) -> float:
        """Return the most that the element can gain below `demand`, or minus infinity if it cannot fail."""
        if (element, demand) not in self._gains_below:
            pattern, edge = self._pattern, element - self._nodes
            gains = pattern.node_gain[element] if edge < 0 else pattern.edge_gain[pattern.edges[edge, 2]]
            unmatched = 0.0 if demand > 0 else -math.inf
            self._gains_below[element, demand] = float(gains.max(where=gains < demand, initial=unmatched))
        return self._gains_below[element, demand]

    def _found_map(self) -> Ints:
        """Return the map that `embed` has found, from the source to the target."""
        image = self._image.copy()
        if self._pattern.is_target:
            matched = np.flatnonzero(image >= 0)
            image = np.full(len(self._host.label), -1, np.int32)
            image[self._image[matched]] = matched
        return image
