"""Finds a map between two regular graphs that differ in a few edges, where local search finds none.

It individualises and refines as for an isomorphism, but refines only by the nodes that it has fixed and a few
around them. If none of those is the end of an edge that differs, the true map splits every cell evenly, and
wrong ones soon do not. Once the cells are many, the pairs that have a cell to themselves are seeds for the
rest of the map. An attempt that was unlucky fails, and the next fixes other nodes. No bound follows from it.
"""

import math
from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np

from solvers.kernels.arrays import Ints
from solvers.methods.auto.isomorphism.backtracking import FOUND, PAUSED, Backtracking, Effort
from solvers.methods.auto.isomorphism.labels import ColouredGraphs, Colours
from solvers.methods.auto.isomorphism.partition import are_even
from solvers.search.state import Search

# Up to this degree, seed and extend finds such maps by itself, and a few seeds do not determine the rest.
_MAX_LOW_DEGREE = 4
_MIN_REGULAR_FRACTION = 0.5  # of the nodes have one degree
_MAX_EXTRA_NODES, _MAX_EXTRA_EDGES = 2, 8  # the edges are besides those of the extra nodes
# Attempts take turns at how many nodes refine a level. A fraction of all suits strongly regular graphs, whose
# wrong maps split evenly for long. More edges may differ if the nodes have only a multiple of the root of
# their number in arcs, which is just enough for some of those to meet.
_SPLITTER_FRACTIONS, _ARCS_PER_ROOT = (1 / 8, 1 / 4, 1 / 8), 4
_ENOUGH_CELLS_PER_ROOT, _ENOUGH_CELLS_FRACTION = 6, 0.75  # the lower of the two applies
_MAX_SAMPLES = 3  # attempts also take turns at `Effort.samples`, from 1 up to this
_FIRST_STEPS, _MORE_STEPS_PER_ATTEMPT, _STEPS_PER_YIELD = 15_000_000, 1_000_000, 1_000_000
_WORK_TO_EXTEND = 1_000  # nanoseconds for each arc


def may_be_near_copies(search: Search) -> bool:
    """Return whether the graphs are of nearly one size, and most of their nodes have one high degree."""
    (n, m), source, target = search.shape, search.problem.source, search.problem.target
    if search.is_sparse and search.pair.needs_callback:  # type: ignore[attr-defined]
        return False  # Extending seeds again and again would take too many callbacks.
    if abs(n - m) > _MAX_EXTRA_NODES or len(source.neighbor) <= _MAX_LOW_DEGREE * n:
        return False
    if abs(len(source.neighbor) - len(target.neighbor)) > 2 * _edges_allowed(search):
        return False
    larger = source if n >= m else target
    by_degree = np.bincount(np.diff(larger.start))
    return bool(by_degree.max() > _MIN_REGULAR_FRACTION * n and by_degree.argmax() > _MAX_LOW_DEGREE)


def _edges_allowed(search: Search) -> float:
    """Return how many edges of one graph may lack a counterpart."""
    n, m = search.shape
    return _MAX_EXTRA_EDGES + abs(n - m) * len(search.problem.source.neighbor) / n


def _surplus(colours: Colours) -> int:
    """Return the most elements that either graph has left once equal colours are paired."""
    size = 1 + max(colours.source.max(initial=0), colours.target.max(initial=0))
    source, target = (np.bincount(each, minlength=size) for each in (colours.source, colours.target))
    return int(max(source.sum(), target.sum()) - np.minimum(source, target).sum())


def near_copy_steps(search: Search, extend: Callable[[Ints], object]) -> Iterator[float]:
    """Make attempts, unless the edges' labels differ too much, and yield their work at short intervals.

    `extend` completes a partial map and offers it.
    """
    coloured, (n, m), arcs = ColouredGraphs(search), search.shape, len(search.problem.source.neighbor)
    if _surplus(coloured.arcs) > 2 * _edges_allowed(search):
        return
    graphs, colours = coloured.graph_pair(), np.concatenate([coloured.nodes.source, coloured.nodes.target])
    if n != m or not are_even(colours):
        colours = np.zeros(2 * max(n, m), np.int32)
    random, root = np.random.default_rng(search.seed % 2**63), math.sqrt(n)
    splitter_limits = [_ARCS_PER_ROOT * root * n / arcs, *(fraction * n for fraction in _SPLITTER_FRACTIONS)]
    enough_cells = min(_ENOUGH_CELLS_PER_ROOT * root, _ENOUGH_CELLS_FRACTION * n)
    for attempt, splitter_nodes in enumerate(cycle(splitter_limits)):
        effort = Effort(max(1.0, splitter_nodes), enough_cells, samples=1 + attempt % _MAX_SAMPLES)
        tree, outcome = Backtracking(graphs, colours, effort, int(random.integers(2**62))), PAUSED
        while outcome == PAUSED and tree.steps < _FIRST_STEPS + _MORE_STEPS_PER_ATTEMPT * attempt:
            outcome = tree.advance(_STEPS_PER_YIELD)
            yield tree.last_work
        if outcome == FOUND:
            seeds = tree.image()[:n]
            extend(np.where(seeds < m, seeds, np.int32(-1)))
            yield _WORK_TO_EXTEND * arcs
