"""Gives a batch's hard pairs a full search, each on the thread that asks."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.batches.batch import BatchSide, CheckedBatch
from solvers.batches.records import RULED_OUT, Outcome, Paused, PausedPairs
from solvers.model.graph_arrays import GraphArrays, graph_arrays
from solvers.model.tolerance import plus_rounding, verdict, within
from solvers.requests.checking import LabelledGraph
from solvers.search.backend import Backend, choose_backend
from solvers.search.launch import launch
from solvers.search.shared_ids import start_from_ids
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules

# A graph's arrays grow as the square of its nodes. Once so much is cached, the rest are built for each pair.
_KEPT_BYTES = 128 * 2**20
_GRAPH_BYTES = 16_000  # an estimate for the Python objects of a small graph


class _CachedGraph(NamedTuple):
    labelled: LabelledGraph
    arrays: GraphArrays


class PairFolder:
    """Folds the pairs of a batch into problems, and caches each graph's arrays for its other pairs."""

    def __init__(self, batch: CheckedBatch) -> None:
        self.batch = batch
        self._kept: dict[tuple[int, int], _CachedGraph] = {}
        self._bytes_left = _KEPT_BYTES

    def of(self, row: int, column: int, seconds: float = math.inf) -> Backend:
        """Return the back end with the folded problem of this source and target, which has `seconds`."""
        batch = self.batch
        source, target = self._labelled(batch.sources, row), self._labelled(batch.targets, column)

        def arrays() -> tuple[GraphArrays, GraphArrays]:
            return self._arrays_of(source, batch.sources, row), self._arrays_of(target, batch.targets, column)

        return choose_backend(
            batch.method, source, target, batch.costs, seconds=seconds, cached_arrays=arrays
        )

    def _labelled(self, side: BatchSide, index: int) -> LabelledGraph:
        cached = self._kept.get((id(side), index))
        return cached.labelled if cached else side[index]

    def _arrays_of(self, labelled: LabelledGraph, side: BatchSide, index: int) -> GraphArrays:
        if cached := self._kept.get((id(side), index)):
            return cached.arrays
        arrays = graph_arrays(labelled)
        size = arrays.adjacency.kind_at.nbytes + _GRAPH_BYTES
        if size <= self._bytes_left:
            self._bytes_left -= size
            self._kept[id(side), index] = _CachedGraph(labelled, arrays)
        return arrays


class PairSolver:
    """Runs the full searches of one part, for all of its threads.

    After `halt`, the searches that it cut short are in `paused`, from which a later solver resumes them.
    """

    def __init__(self, folder: PairFolder, paused: PausedPairs) -> None:
        self.paused = paused
        self.halted = False
        self._folder = folder
        self._batch = folder.batch
        self._running: set[Search] = set()

    def halt(self) -> None:
        """Stop the running searches, and start no more."""
        self.halted = True
        for search in self._running.copy():
            search.stop()

    @property
    def seconds_left(self) -> float:
        """Return the time until the first of the running searches is due to end."""
        return min((search.seconds_left for search in self._running.copy()), default=math.inf)

    def solve(
        self, row: int, column: int, cutoff: float = math.inf, lower_bound: float = 0.0
    ) -> Outcome | None:
        """Search one pair and return its outcome, or None if it was halted and is now in `paused`.

        `row` and `column` are those of its record. Paths that cost more than `cutoff` are of no interest, and
        `lower_bound` is already proved.
        """
        request, earlier = self._batch.request, self.paused.get((row, column))
        started = time.monotonic() - (earlier.spent if earlier else 0.0)
        pair = (row, column) if self._batch.pairs is None else self._batch.pairs[row].tolist()
        backend = self._folder.of(pair[0], pair[1], started + request.time_limit - time.monotonic())
        started += backend.loading_seconds
        rules = StoppingRules(started + request.time_limit - time.monotonic(), cutoff=cutoff)
        if (threshold := self._batch.deciding_threshold) is not None:
            threshold = self._batch.denominators.cost_at(threshold, *pair)
            rules = rules._replace(target_distance=threshold, cutoff=threshold)
        search = backend.new_search(rules, seed=request.seed)
        if request.method == "auto":
            source, target = (side.labelled.graph for side in (backend.folded.source, backend.folded.target))
            start_from_ids(backend, search, source, target, self._batch.costs.node)
        if earlier:
            lower_bound = max(lower_bound, earlier.outcome.lower_bound)
            search.offer_map(np.array(earlier.outcome.image, np.int32))
            search.resume(earlier.frontier, earlier.pruned_below)
        elif pair[0] == pair[1] and request.targets is None:
            search.offer_map(np.arange(search.shape[0], dtype=np.int32))
        if lower_bound:
            search.offer_lower_bound(lower_bound)
        self._run(search)
        outcome = _outcome(row, column, backend, search, cutoff, lower_bound)
        is_decided = within(threshold, outcome.distance, outcome.lower_bound) is not None
        if self.halted and not is_decided and _is_open(outcome, cutoff) and search.seconds_left > 0:
            spent = time.monotonic() - started
            self.paused[row, column] = Paused(outcome, spent, search.frontier, search.pruned_below)
            return None
        self.paused.pop((row, column), None)
        return outcome

    def _run(self, search: Search) -> None:
        self._running.add(search)
        try:
            launch(self._batch.method, self._batch.options, search, self._unless_halted)
        finally:
            self._running.discard(search)

    def _unless_halted(self, work: Callable[[], None]) -> None:
        if not self.halted:
            work()


def _outcome(
    row: int, column: int, backend: Backend, search: Search, cutoff: float, known_bound: float
) -> Outcome:
    """Return what the search has shown: that the pair is above `cutoff`, or else its best map and bound."""
    # Without a granularity, the search returns the bound that it was given less its rounding error.
    bound = max(known_bound, search.lower_bound)
    if bound > plus_rounding(cutoff):
        return Outcome(row, column, RULED_OUT, bound, [])
    path = backend.path(search.best_image())
    bound, optimal = verdict(search.problem, path.cost, bound)
    return Outcome(row, column, path.cost, bound, path.nodes.image, optimal and bound < path.cost)


def _is_open(outcome: Outcome, cutoff: float) -> bool:
    """Return whether more searching could change what the outcome means for the batch."""
    if outcome.within_tolerance:
        return outcome.distance > plus_rounding(cutoff)
    return outcome.lower_bound < outcome.distance < RULED_OUT
