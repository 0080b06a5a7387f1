"""Runs a local search from many initial maps in parallel, in rounds that RANDPOST repeats (Boria et al.)."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, islice
from threading import Lock
from typing import Any, Protocol

import numpy as np

from solvers.kernels.arrays import Ints, Longs
from solvers.methods.bounds.star_assignment import offer_branch_bound
from solvers.methods.heuristics.bipartite import offer_bipartite_map
from solvers.methods.heuristics.randpost import LocalOptimum, Scores
from solvers.model.problem import Problem
from solvers.requests.options import LocalSearchOptions
from solvers.search.state import Search


class LocalSearch(Protocol):
    """Improves maps on one thread, with a workspace of its own."""

    def improve(self, image: Ints, round_over: Longs) -> None:
        """Improve `image` in place, offering maps on the way. Leave early once `round_over[0]` is set."""


NewLocalSearch = Callable[[Problem, Search, Any, np.random.Generator], LocalSearch]


def multi_start(problem: Problem, search: Search, options: LocalSearchOptions, new: NewLocalSearch) -> None:
    """Run the rounds, with one local search from `new` on each thread."""
    first = _first_start(problem, search, options)
    offer_branch_bound(problem, search)
    rng = np.random.default_rng(search.seed % 2**64)
    streams = rng.spawn(min(search.threads, options.starts))
    searchers = [new(problem, search, options, stream) for stream in streams]
    # Rounding must not turn a tenth of 30 into four.
    wanted = max(1, math.ceil(options.ratio * options.starts - 1e-9))
    starts: Iterator[Ints] = chain(first, _random_maps(problem, rng))
    scores = Scores(problem, options.penalty) if options.loops else None
    search.stats["local_optima"] = 0
    for _ in range(1 + options.loops):
        optima = _run_round(search, searchers, islice(starts, options.starts), wanted)
        search.stats["local_optima"] += len(optima)
        if scores is None or search.should_stop:
            return
        scores.update(optima, search.best_gain, search.bound)
        starts = scores.different_maps(rng)


def _first_start(problem: Problem, search: Search, options: LocalSearchOptions) -> list[Ints]:
    """Return the first initial map in a list, which is empty if all are to be random."""
    if search.maps_found:
        return [search.best_image()]
    return [offer_bipartite_map(problem, search).image] if options.first_start == "bipartite" else []


def _random_maps(problem: Problem, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield random maps with as many substitutions as there can be."""
    rows, columns = problem.node_gain.shape
    while True:
        image = rng.permutation(max(rows, columns))[:rows].astype(np.int32)
        image[image >= columns] = -1
        yield image


def _run_round(
    search: Search, searchers: list[LocalSearch], starts: Iterator[Ints], wanted: int
) -> list[LocalOptimum]:
    """Return the first `wanted` local optima that the threads reach from `starts`."""
    optima: list[LocalOptimum] = []
    round_over = np.zeros(1, np.int64)
    lock = Lock()

    def work(thread: int) -> None:
        while not (round_over[0] or search.should_stop):
            with lock:
                image = next(starts, None)
            if image is None:
                return
            _drop_forbidden(search.problem, image)
            searchers[thread].improve(image, round_over)
            _drop_forbidden(search.problem, image)
            gain = search.offer_map(image)
            with lock:
                if not round_over[0]:
                    optima.append(LocalOptimum(image, gain))
                    round_over[0] = len(optima) == wanted

    search.in_parallel(work, len(searchers))
    return optima


def _drop_forbidden(problem: Problem, image: Ints) -> None:
    """Delete each node of `image` whose pair is forbidden."""
    image[problem.node_gain[np.arange(len(image)), image] <= problem.forbidden] = -1
