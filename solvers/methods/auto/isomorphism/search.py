"""Decides whether two graphs are isomorphic. It offers the isomorphism, or else a bound above 0."""

from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np

from solvers.methods.auto.isomorphism.backtracking import (
    FOUND,
    PAUSED,
    PROPOSED,
    REFUTED,
    Backtracking,
    Effort,
)
from solvers.methods.auto.isomorphism.labels import ColouredGraphs, joined
from solvers.methods.auto.isomorphism.partition import GraphPair, are_even
from solvers.methods.auto.triangles import UNCOUNTED, count_triangles
from solvers.search.state import Search

# A search that never backtracks takes under `_STEPS_TO_DESCEND`, plus `_STEPS_PER_ELEMENT` a node or arc.
_STEPS_TO_DESCEND, _STEPS_PER_ELEMENT = 20_000, 30
_COSTLY_FRACTION = 1.0  # of those steps; a partner that fails sooner is not worth a search for a symmetry
_MAX_SHARE_IN_VAIN = 0.2  # of the search's own steps: all that a graph without symmetries loses to them
_MAX_COMPARED = 8  # failed partners of one level that a new one is compared with


def may_be_isomorphic(search: Search) -> bool:
    """Return whether the graphs have equally many nodes and edges."""
    source, target = search.problem.source, search.problem.target
    return len(source.start) == len(target.start) > 1 and len(source.neighbor) == len(target.neighbor)


class IsomorphismSearch:
    """Searches two graphs that `may_be_isomorphic`.

    If an automorphism of the target keeps the cells and takes a failed partner to a new one, that fails too.
    Skipping those keeps graphs with many symmetries from taking exponential time to tell apart.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._target, self._coloured = search, search.problem.target, ColouredGraphs(search)
        self._graphs = self._coloured.graph_pair()
        elements = len(self._target.start) + len(self._target.neighbor)
        self._descent = _STEPS_TO_DESCEND + _STEPS_PER_ELEMENT * elements
        self._steps_in_vain = 0  # on searches for an automorphism, since the last that found one
        self._failed: dict[int, tuple[int, list[int]]] = {}  # by depth: a level, and its costly partners

    def steps(self) -> Iterator[float]:
        """Search to the end, and yield the work done at short intervals."""
        coloured = self._coloured
        colours = np.concatenate([coloured.nodes.source, coloured.nodes.target])
        if are_even(colours):
            tree = Backtracking(self._graphs, colours, Effort())
            outcome = tree.advance(self._descent)
            if outcome == PAUSED:  # the graphs are regular, so start again with more to tell their arcs apart
                yield tree.last_work
                self._graphs = _with_triangles(self._graphs)
                tree = Backtracking(
                    self._graphs, colours, Effort(costly_steps=_COSTLY_FRACTION * self._descent)
                )
            while outcome not in (FOUND, REFUTED):
                if outcome == PROPOSED and (yield from self._is_known_to_fail(tree)):
                    tree.skip_proposal()
                outcome = tree.advance(self._descent)
                yield tree.last_work
            if outcome == FOUND:
                self._search.offer_map(tree.image())
                return
        self._search.offer_bound(coloured.gain_without_isomorphism())

    @cached_property
    def _target_twice(self) -> GraphPair:
        colours = self._graphs.colour[len(self._target.neighbor) :]
        return joined(self._target, self._target, colours, colours)

    def _is_known_to_fail(self, tree: Backtracking) -> Generator[float, None, bool]:
        """Return whether the proposed partner is symmetric to a failed one, and yield the work of that."""
        proposal, nodes = tree.proposal(), len(tree.partition.queue)
        level, failed = self._failed.get(proposal.depth, (None, []))
        if level != proposal.level:
            failed = []
        if proposal.costly_partner not in failed:
            failed = [proposal.costly_partner, *failed][:_MAX_COMPARED]
        self._failed[proposal.depth] = proposal.level, failed
        for partner in failed:
            if self._steps_in_vain > _MAX_SHARE_IN_VAIN * tree.steps:
                break
            colours = np.tile(tree.partition.cell[nodes:], 2)
            colours[partner - nodes] = colours[proposal.partner] = nodes
            automorphism = Backtracking(self._target_twice, colours, Effort())
            outcome = automorphism.advance(self._descent)
            yield automorphism.last_work
            if outcome == FOUND:
                self._steps_in_vain = 0
                return True
            self._steps_in_vain += automorphism.steps
        return False


def _with_triangles(graphs: GraphPair) -> GraphPair:
    """Return the graphs with arcs of one colour only if they lie on equally many triangles."""
    triangles = count_triangles(graphs.start, graphs.neighbor)
    if (triangles == UNCOUNTED).any():
        return graphs
    _, colour = np.unique(graphs.colour.astype(np.int64) << 32 | triangles, return_inverse=True)
    return graphs._replace(colour=colour.astype(np.int32))
