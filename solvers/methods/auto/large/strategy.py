"""Shares the threads between better maps and better bounds."""

import math
from collections.abc import Callable

from solvers.methods.auto.large.counts import counts_bound
from solvers.methods.auto.large.handover import search_window
from solvers.methods.auto.large.moves import Ledger, Mapper, Surroundings
from solvers.methods.auto.large.stars import Stars, solve_stars
from solvers.methods.auto.large.window import free_nodes, open_window
from solvers.model.sparse.problem import SparseProblem
from solvers.requests.options import Options
from solvers.search.launch import Algorithm
from solvers.search.sparse import SparseSearch
from solvers.search.state import Search

_SMALL_RELAXATION = 700_000  # variables and slots: the dense search takes the whole problem at once
_MOST_TABLE_ENTRIES = 4_000_000
_CLOSE_TO_PROOF = 4  # typical edges between the bounds, below which all threads work on the tree


def run(problem: SparseProblem, search: SparseSearch, options: Options) -> None:
    search.pair.asker.is_late = lambda: search.should_stop
    try:
        Plan(search).run()
    finally:
        search.pair.asker.is_late = lambda: False
    search.pair.asker.raise_error()


class Plan:
    def __init__(self, search: SparseSearch) -> None:
        self._search, self._pair = search, search.pair
        self._known, self._ledger = Surroundings(search), Ledger()
        self._mappers = [
            Mapper(search, self._known, self._ledger, thread) for thread in range(search.threads)
        ]
        self._stars: Stars | None = None

    def run(self) -> None:
        search, pair = self._search, self._pair
        self._node_bound, edge_bound = counts_bound(pair)
        search.offer_bound(self._node_bound + edge_bound - pair.anchors_gain)
        if search.threads > 1 and self._known.size > 20_000:
            search.in_parallel(lambda thread: self._bound_by_stars() if thread else self._start(), 2)
        else:
            self._start()
            self._bound_by_stars()
        self._hand_over_whole()
        if not search.should_stop:
            search.in_parallel(self._improve)

    def _start(self) -> None:
        self._mappers[0].first_map()
        self._improve(0, lambda: self._ledger.steps > 0)

    def _improve(self, thread: int, is_done: Callable[[], bool] = lambda: False) -> None:
        while not (self._search.should_stop or is_done()):
            self._mappers[thread].step()

    def _bound_by_stars(self) -> None:
        search, pair = self._search, self._pair
        if not search.should_stop:
            self._stars, arcs = solve_stars(search.problem, search.incumbent)
            rest = self._node_bound + pair.loops_removal - pair.anchors_gain
            search.offer_bound(self._stars.bound if self._stars else arcs + rest)

    def _hand_over_whole(self) -> None:
        """If the dense search can prove it, or if its tables make the better local search."""
        search, known, anchors = self._search, self._known, self._pair.problem_image([])
        cells = math.prod(nodes - len(self._pair.anchors) for nodes in search.shape)
        if search.should_stop or cells > _MOST_TABLE_ENTRIES or not self._can_ask_all(cells):
            return
        source, target = free_nodes(search, anchors)
        arcs = len(source.kind), len(target.kind)
        size = cells + arcs[0] * len(target.nodes) + arcs[1] * len(source.nodes) + arcs[0] * arcs[1] / 2
        is_dense = known.degree**2 > 4 * min(search.shape)
        if len(source.kinds) * len(target.kinds) > _MOST_TABLE_ENTRIES:
            return
        if size > _SMALL_RELAXATION and not is_dense and search.frontier is None:
            return
        patience = 30 * min(size, 10 * _SMALL_RELAXATION)
        search.in_parallel(lambda thread: self._improve(thread, lambda: self._ledger.is_idle(patience)))

        def before(thread: int, inner: Search) -> None:
            self._improve(thread, lambda: inner.should_stop or is_dense or self._is_close())

        if window := open_window(search, anchors):
            search_window(search, window, before)

    def _is_close(self) -> bool:
        return self._search.bound - self._search.best_gain < _CLOSE_TO_PROOF * self._known.unit

    def _can_ask_all(self, cells: int) -> bool:
        """Whether Python can price every pair in a small part of the time left, and remember them."""
        pair, asker = self._pair, self._pair.asker
        if not pair.is_asked:
            return True
        pairs = sum(len(each.source) * len(each.target) for each in (pair.nodes, pair.edges))
        seconds = pairs * (asker.seconds / max(asker.calls, 1) + 3e-6)
        return pairs < 2_000_000 and seconds < self._search.seconds_left / 4


ALGORITHM = Algorithm(run)  # type: ignore[arg-type]
