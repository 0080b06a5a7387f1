"""Shares the threads between better maps and better bounds.

The first thread goes for a proof, by the best means that fit. The others look for better maps, and join it
once those have stopped coming and the bounds are close.
"""

import math
from collections.abc import Callable
from threading import Event

from solvers.methods.auto.large import size_limits
from solvers.methods.auto.large.bounds.column_generation import ColumnGeneration
from solvers.methods.auto.large.bounds.counts import counts_bound
from solvers.methods.auto.large.bounds.stars import Stars, centre_duals, solve_stars, tight_fraction
from solvers.methods.auto.large.handover import search_subproblem
from solvers.methods.auto.large.maps.move_choice import MoveSelector
from solvers.methods.auto.large.maps.moves import SparseImprover
from solvers.methods.auto.large.maps.pair_profile import PairProfile
from solvers.methods.auto.large.subproblem import build_subproblem
from solvers.methods.auto.strategy import TOO_LARGE
from solvers.model.sparse.problem import SparseProblem
from solvers.requests.options import Options
from solvers.search.launch import Algorithm
from solvers.search.sparse_backend import SparseSearch
from solvers.search.state import Search

_SMALL_RELAXATION = 400_000  # variables and slots: the dense search takes the whole problem at once
_MAX_ALIKE = 0.3  # the share of cells with little slack, above which the dense relaxation is the quicker
_CLOSE_TO_PROOF, _FAR_FROM_PROOF = 4, 25  # typical edges between the bounds
_HOPELESS = 0.2  # edges between the bounds for each node, from where pricing alike nodes gets nowhere
_ROUNDS_IN_VAIN = 8
# In the ledger's units: what a map gets before a proof starts from it, and before its thread joins the proof.
_FIRST_PATIENCE, _LAST_PATIENCE = 1e8, 5e8
_WORK_PER_CELL = 40  # in a round of pricing
_POLL_SECONDS = 0.005


def run(problem: SparseProblem, search: SparseSearch, options: Options) -> None:
    search.pair.asker.is_late = lambda: search.should_stop
    try:
        LargeGraphStrategy(search).run()
    finally:
        search.pair.asker.is_late = lambda: False
    search.pair.asker.raise_error()


class LargeGraphStrategy:
    def __init__(self, search: SparseSearch) -> None:
        self._search, self._pair = search, search.pair
        self._node_bound, edge_bound = counts_bound(self._pair)
        search.offer_bound(self._node_bound + edge_bound - self._pair.anchors_gain)
        self._known, self._ledger = PairProfile(search), MoveSelector()
        self._mappers = [
            SparseImprover(search, self._known, self._ledger, thread) for thread in range(search.threads)
        ]
        self._mapped, self._proof_over = Event(), Event()
        self._joined = [Event() for _ in range(search.threads)]
        self._may_join: Callable[[], bool] = lambda: False

    def run(self) -> None:
        self._search.in_parallel(self._work)

    def _work(self, thread: int) -> None:
        search = self._search
        if thread == min(1, search.threads - 1):
            self._mappers[thread].first_map()
            self._improve(thread, lambda: self._ledger.work > 0)
            self._mapped.set()
        if thread == 0:
            self._prove()
            self._proof_over.set()
        else:
            self._await(self._mapped, search)
            self._improve(thread, lambda: self._may_join() and not self._proof_over.is_set())
            self._joined[thread].set()
            self._await(self._proof_over, search)
        self._improve(thread)

    def _improve(self, thread: int, is_done: Callable[[], bool] = lambda: False) -> None:
        while not (self._search.should_stop or is_done()):
            self._mappers[thread].step()

    def _improve_until_idle(self, patience: float) -> None:
        """Where another thread goes on with the map, it need not have settled."""
        ledger, most = self._ledger, 5 * patience if self._search.threads > 1 else math.inf
        self._await(self._mapped, self._search)
        self._improve(0, lambda: ledger.is_idle(patience) or ledger.work > most)

    def _await(self, event: Event, search: Search) -> None:
        while not (search.should_stop or event.wait(_POLL_SECONDS)):
            pass

    def _gap(self) -> float:
        return (self._search.bound - self._search.best_gain) / self._known.unit

    def _prove(self) -> None:
        search, pair = self._search, self._pair
        if search.should_stop:
            return
        stars, arcs = solve_stars(search.problem, search.incumbent)
        search.offer_bound(
            stars.bound if stars else arcs + self._node_bound + pair.loops_removal - pair.anchors_gain
        )
        self._await(self._mapped, search)
        size, is_dense = size_limits.relaxation_size(search), self._known.degree**2 > 4 * min(search.shape)
        if (
            stars
            and size > _SMALL_RELAXATION
            and search.frontier is None
            and size_limits.can_generate_columns(search)
        ):
            self._price(stars, may_hand_over=size < TOO_LARGE)
        if size < TOO_LARGE or (is_dense and size < math.inf):
            self._hand_over(min(30 * size, _FIRST_PATIENCE), is_dense)

    def _price(self, stars: Stars, may_hand_over: bool) -> None:
        """Until the bound stops falling."""
        search, ledger, unit = self._search, self._ledger, self._known.unit
        centre_duals(stars, search.incumbent)
        is_alike = tight_fraction(stars, unit / 2) > _MAX_ALIKE
        if is_alike and may_hand_over:
            return
        # The list starts from the best map, and a poor one makes it grow.
        self._improve_until_idle(_FIRST_PATIENCE if is_alike or search.threads == 1 else 0)
        if (is_alike and self._gap() > _HOPELESS * min(search.shape)) or not size_limits.can_generate_columns(
            search
        ):
            return
        generation = ColumnGeneration(search, stars, unit)
        self._may_join = lambda: ledger.is_idle(_LAST_PATIENCE) and self._gap() < _FAR_FROM_PROOF
        while not (search.should_stop or generation.is_spent(_ROUNDS_IN_VAIN // (2 if may_hand_over else 1))):
            generation.threads = 1 + sum(event.is_set() for event in self._joined)
            generation.tighten()
            if len(generation.bounds) > 3 and not search.should_stop:
                self._mappers[0].complete(generation.rounded())
            if generation.threads == search.threads:  # then nobody else sees to the map
                share = 2 if self._gap() > _FAR_FROM_PROOF else 0.1
                due = ledger.work + share * _WORK_PER_CELL * math.prod(search.shape)
                while ledger.work < due and not search.should_stop:
                    self._mappers[0].step(longest=due - ledger.work)

    def _hand_over(self, patience: float, is_dense: bool) -> None:
        """To the dense search, which can finish a proof, and whose tables anneal a dense graph the best."""
        search = self._search
        self._improve_until_idle(patience)
        self._may_join = lambda: (
            (is_dense and self._ledger.work > _LAST_PATIENCE) or self._gap() < _CLOSE_TO_PROOF
        )
        if not search.should_stop and (subproblem := build_subproblem(search, self._pair.problem_image([]))):
            search_subproblem(
                search, subproblem, lambda thread, inner: self._await(self._joined[thread], inner)
            )


ALGORITHM = Algorithm(run)  # type: ignore[arg-type]
