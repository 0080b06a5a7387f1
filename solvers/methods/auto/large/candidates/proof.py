"""Decides whether candidates suit a pair, and then takes turns at the relaxation and at its regions."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from solvers.methods.auto.large import size_limits
from solvers.methods.auto.large.best_partners import PartnerFinder
from solvers.methods.auto.large.bounds.duals import Duals
from solvers.methods.auto.large.candidates.listing import CandidateFinder
from solvers.methods.auto.large.candidates.program import CandidateProgram
from solvers.methods.auto.large.candidates.regions import RegionLimits, Regions, offer_better_parts
from solvers.methods.auto.strategy import MAX_RELAXATION_SIZE
from solvers.model.granularity import UNKNOWN_GRANULARITY
from solvers.model.sparse.problem import SparseProblem
from solvers.search.sparse_backend import SparseSearch

# The relaxation's variables and links: at most so many for memory, and so many for each second that is left.
_MAX_SIZE, _SIZE_PER_SECOND = 8_000_000, 6_000_000
# Where a greater share of all pairs are candidates, the searches that take all pairs lose little, and they
# know about symmetry and granularity.
_MAX_CANDIDATE_SHARE = 0.25
_MAX_SIZE_BESIDE_DENSE = 1_000_000  # past this, the dense search of a pair with coordinates seldom gets far
# Where not all fit, a row keeps so many. With fewer, those that are left out decide the bound. More slow the
# steps, and hardly raise it.
_MIN_NEAREST, _MAX_NEAREST = 3, 32

# Steps of PDHG between restarts. Far from the optimum, 100 take twice as many steps in all as 20.
_FIRST_STEPS, _LATER_STEPS = 20, 60
_MIN_ROUNDS, _MAX_ROUNDS = 4, 100  # the bound may rise at first, and may keep oscillating
# Better dual values make the regions smaller, so the steps get this share of the last regions' work.
_ROUNDS_PER_REGIONS = 1.0
# The steps pause once a round closes less than this share of the gap, and the regions once a pass does.
_STALLED_ROUND, _STALLED_PASS = 0.003, 0.02
_IDLE_PASSES = 2  # each cuts the regions elsewhere, so one that stalls may have been unlucky
# The limits of a region at first, and by how much one rises when it is met. The dense tables limit the rows.
_FIRST_ROWS, _ROWS_GROWTH, _MAX_ROWS = 40, 1.4, 640
_FIRST_SUBTREES, _SUBTREES_GROWTH = 100, 4
_WIDE_GAP_PER_NODE = 0.1  # in the program's units; with more, nearly all rows would need a region
_WORK_PER_ROUND = 25  # for each variable and link, in the `MoveSelector`'s units


class CandidateProof:
    """Bounds a pair by the relaxation of its candidates, which also gives maps."""

    def __init__(self, search: SparseSearch, program: CandidateProgram) -> None:
        self._search, self._program = search, program
        self.is_exact = not program.constant  # whether no pair that is left out could gain anything
        self._threads, self._random = 1, np.random.default_rng(search.seed)
        self.limits_met = 0  # how often regions were too large or too hard for their limits
        self._has_converged = False  # whether the steps have paused once
        self.is_exhausted = False  # whether more work would be in vain
        self._bound = math.inf  # the last that the steps gave, which the search's may already beat
        self._work = self._all_work()

    @property
    def is_promising(self) -> bool:
        """Return whether the candidates can still do more for the pair than local search."""
        wide_gap = _WIDE_GAP_PER_NODE * self._program.unit * min(self._search.shape)
        return not (
            self._search.should_stop or self.is_exhausted or (self._has_converged and self._gap() > wide_gap)
        )

    def advance(self, threads: int) -> float:
        """Run one round of steps or one pass over the regions, offer what it finds, and return its work."""
        self._threads = threads
        return next(self._work)

    def _all_work(self) -> Iterator[float]:
        """Take steps and solve regions in turn, with higher limits whenever the regions have met theirs."""
        limits, min_work = RegionLimits(_FIRST_ROWS, _FIRST_SUBTREES), 0.0
        regions: Regions | None = None
        while True:
            bound_before = self._bound
            duals = yield from self._rounds(min_work)
            self._has_converged, gap_before = True, self._gap()
            # New dual values make new regions, which is worth it only if they are better.
            if regions and bound_before - self._bound < _STALLED_PASS * gap_before:
                regions.raise_limits(limits)
                min_work = 0.0
                yield from self._passes(regions)
            else:
                regions = Regions(
                    self._search, self._program, duals, limits, int(self._random.integers(2**32))
                )
                is_first = bound_before == math.inf
                min_work = _ROUNDS_PER_REGIONS * (yield from self._passes(regions, is_first))
            if regions.was_unsolved:
                limits = limits._replace(subtrees=_SUBTREES_GROWTH * limits.subtrees)
            elif regions.was_cut:
                limits = limits._replace(rows=min(math.ceil(_ROWS_GROWTH * limits.rows), _MAX_ROWS))
            else:
                self.is_exhausted, regions = self._gap() > (1 - _STALLED_PASS) * gap_before, None
            if regions is not None:
                self.limits_met += 1

    def _rounds(self, min_work: float) -> Generator[float, None, Duals]:
        """Take rounds of steps, and offer their bounds and maps, until they stall. Return the last duals."""
        search, program, lp = self._search, self._program, self._program.lp
        steps = _LATER_STEPS if self._has_converged else _FIRST_STEPS
        work, rounds = _WORK_PER_ROUND * (len(lp.x) + len(lp.y) + len(lp.z)), 0
        while True:
            duals, before, rounds = program.improve(search.incumbent, steps), self._bound, rounds + 1
            self._bound = program.constant + float(duals.row.sum() + duals.column.sum())
            search.offer_bound(self._bound)
            offer_better_parts(search, program.rounded())
            yield work
            has_stalled = abs(before - self._bound) <= _STALLED_ROUND * (self._bound - search.best_gain)
            if rounds >= _MAX_ROUNDS or (has_stalled and rounds >= max(_MIN_ROUNDS, min_work / work)):
                return duals

    def _passes(self, regions: Regions, is_first: bool = False) -> Generator[float, None, float]:
        """Solve the regions as long as they grow, unless they are at their limits and gain nothing.

        Return the work in all. The first regions end as soon as one is cut: the gap is then wide, and their
        dual values come from few steps, which cost far less than passes.
        """
        search, total, idle_passes = self._search, 0.0, 0
        while regions.has_grown and idle_passes < _IDLE_PASSES:
            before, work = regions.bound - search.best_gain, 0.0
            if regions.was_cut:  # the maps of such regions seldom fit together
                work += regions.improve_map(self._threads)
            work += regions.solve(self._threads)
            total += work
            yield work
            if is_first and regions.was_cut:
                break
            has_stalled = regions.bound - search.best_gain > (1 - _STALLED_PASS) * before
            idle_passes = idle_passes + 1 if has_stalled and (regions.was_cut or regions.was_unsolved) else 0
        return total

    def _gap(self) -> float:
        return self._search.bound - self._search.best_gain


def candidate_proof(
    search: SparseSearch, unit: float, partners: PartnerFinder | None = None, beside_dense: bool = False
) -> CandidateProof | None:
    """Return the proof on the pair's candidates, or None if they do not suit it.

    `unit` is a typical edge gain. If not all candidates fit, each row keeps its nearest, provided that the
    nodes have coordinates. A proof `beside_dense` is for a small pair with coordinates, most of whose pairs
    of nodes are candidates.
    """
    problem = _affordable_problem(search)
    if problem is None:
        return None
    finder, (n, m) = CandidateFinder(search, problem, partners), search.shape
    max_size = min(
        _MAX_SIZE_BESIDE_DENSE if beside_dense else _MAX_SIZE, _SIZE_PER_SECOND * search.seconds_left
    )
    share, size_per_pair = finder.sample()
    all_fit = share * n * m * size_per_pair <= max_size
    if search.should_stop:
        return None
    if beside_dense:
        suits = all_fit and finder.has_coordinates
    elif all_fit and share <= _MAX_CANDIDATE_SHARE:
        suits = True
    else:
        suits = finder.has_coordinates and size_limits.relaxation_size(search) > _MAX_SIZE_BESIDE_DENSE
    nearest = int(min(m, max_size / n / size_per_pair, _MAX_NEAREST))
    # The sample may have missed a crowd of nodes in one place. Then only the nearest fit after all.
    tries = [min(m, int(max_size / n))] if suits and all_fit else []
    if suits and finder.has_coordinates and nearest >= _MIN_NEAREST:
        tries.append(nearest)
    for per_row in tries:
        if not per_row or (listed := finder.find(per_row)) is None:
            break
        program = CandidateProgram(problem, listed, unit)
        if program.build(search, max_size) and not search.should_stop:
            if not (beside_dense or search.pair.needs_callback):
                search.settle_precision()
            return CandidateProof(search, program)
    return None


def _affordable_problem(search: SparseSearch) -> SparseProblem | None:
    """Return the problem, in which callbacks count as 0 if they are too many, or None if it is of no use."""
    problem: SparseProblem = search.problem
    pair = search.pair
    # Only the dense search computes all costs of a callback, and so learns whether they have a granularity.
    is_unknown = pair.needs_callback and problem.cost_granularity == UNKNOWN_GRANULARITY
    if is_unknown and size_limits.relaxation_size(search) < MAX_RELAXATION_SIZE:
        return None
    if size_limits.can_compute_all_costs(search):
        return problem
    if pair.nodes.needs_callback:
        return None
    return problem._replace(on_demand=problem.on_demand._replace(callback_address=0))
