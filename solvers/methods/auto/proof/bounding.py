"""One round of work on a relaxation: take steps, prove a bound, and drop what the bound rules out."""

import math
import sys
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.kernels.assignment import new_assignment
from solvers.methods.auto.proof.certificate import cover, rule_out
from solvers.methods.auto.proof.dear_edges import DearEdges, lightened
from solvers.methods.auto.proof.lattice import Lattice, lift_to_lattice
from solvers.methods.auto.proof.matching import match, read_map
from solvers.methods.auto.proof.pdhg import take_steps
from solvers.methods.auto.proof.relaxation import Relaxation, count_variables, full_relaxation
from solvers.methods.auto.proof.restriction import restricted
from solvers.methods.auto.proof.rings import Rings, rings_of, with_ring_cuts
from solvers.methods.bounds.star_assignment import assign_in_time
from solvers.model.problem import Problem
from solvers.search.state import Search

_KEPT_TO_COPY = 0.9  # a smaller copy pays when no more than this share of the variables is left


class Round(NamedTuple):
    relaxation: Relaxation
    bound: float  # on the maps in it that gain what is needed
    excess: float  # how far the bound was, before rounding down, from closing the subtree


class Bounder:
    """Bounds relaxations of one problem. `oriented` is that problem with the smaller graph as its source.

    Every map gains `bonus` besides.
    """

    def __init__(self, problem: Problem, search: Search, unit: float, bonus: float = 0.0) -> None:
        self._problem, self._search, self._unit = problem, search, unit
        self._finer: dict[int, Bounder] = {}
        self.flipped = problem.node_gain.shape[0] > problem.node_gain.shape[1]
        self.oriented = oriented = _transposed(problem) if self.flipped else problem
        n, m = oriented.node_gain.shape
        nodes_alone = new_assignment(n, m)
        nodes_alone.row_price.fill(0)
        self._most_by_nodes = assign_in_time(oriented.node_gain, nodes_alone, search.incumbent)
        self._may_delete = may_delete = bool(oriented.node_gain.min() < 0)
        full = full_relaxation(oriented, *count_variables(oriented, sys.maxsize), may_delete)
        full.row_price[:n], full.column_price[:m] = nodes_alone.row_price, nodes_alone.column_price
        full.x_gain[: full.row_start[1]] += bonus
        full.row_price[0] += bonus
        self._lattice = Lattice(*lift_to_lattice(oriented, full))
        self.root = restricted(full, np.ones(len(full.x), bool), np.ones(len(full.z), bool))

    def tighten(self, lp: Relaxation, steps: int) -> Round:
        """Changes the iterate of `lp`, which the caller must own."""
        search, lifted = self._search, self._lifting_pays(lp)
        if len(lp.z):
            take_steps(lp, search.incumbent, lifted, self._unit, steps)
        y, owed, profit = np.empty(len(lp.y)), np.empty(len(lp.z)), np.empty(len(lp.x))
        cover(lp, lifted, self._unit, y, owed, profit)
        matching = (
            np.empty(len(lp.row_price)),
            lp.column_price.copy(),
            np.empty(len(lp.column_price), np.int32),
        )
        dual = match(lp, search.incumbent, profit, *matching)
        if not math.isfinite(dual):
            return Round(lp, -math.inf if dual < 0 else math.inf, math.inf)
        image = np.empty(len(self._problem.node_gain), np.int32)
        read_map(lp, matching[2], self.flipped, image)
        search.offer_map(image)
        if not len(lp.z):  # the matching was exact
            return Round(lp, -math.inf, 0.0)
        bound, needed, margin = dual, search.needed_gain, 2 * self._problem.noise
        if lifted:
            bound = self._lattice.level_below(dual + margin) + margin / 4
            needed = self._lattice.level_above(needed - margin) - margin
        if dual < needed:
            return Round(lp, -math.inf, 0.0)
        if not search.should_stop:
            keep = np.empty(len(lp.x), bool), np.empty(len(lp.z), bool)
            if rule_out(lp, y, owed, profit, *matching, dual - needed, *keep) < _KEPT_TO_COPY:
                lp = restricted(lp, *keep)
        return Round(lp, bound, dual - needed)

    def finer(self, bound: float) -> "Bounder":
        """The best bounder for a subtree with this bound: itself, unless edges outweigh all labels."""
        if not (found := self._dear_edges.rebate(bound, self._search.best_gain)):
            return self
        edges, rebate = found
        if edges not in self._finer:
            problem = lightened(self._problem, rebate)
            self._finer[edges] = Bounder(problem, self._search, problem.edge_gain.max(), edges * rebate)
        return self._finer[edges]

    @cached_property
    def _dear_edges(self) -> DearEdges:
        return DearEdges(self.oriented, self._most_by_nodes, self._may_delete)

    @cached_property
    def _rings(self) -> tuple[Rings, Rings]:
        return rings_of(self.oriented.source), rings_of(self.oriented.target)

    def with_cuts(self, lp: Relaxation) -> Relaxation:
        """`lp` with the cuts that its iterate violates, or itself if there are none."""
        cuts = with_ring_cuts(lp, *self._rings)
        return lp._replace(cuts=cuts) if len(cuts.price) > len(lp.cuts.price) else lp

    def _lifting_pays(self, lp: Relaxation) -> bool:
        """Whether rounding down to the lattice wins more than lifting adds to the current solution."""
        if not self._lattice.step or not len(lp.z):
            return False
        needed = self._search.needed_gain
        return bool((lp.x * lp.lift).sum() < 0.8 * (self._lattice.level_above(needed) - needed))


def _transposed(problem: Problem) -> Problem:
    node_gain, edge_gain = (np.ascontiguousarray(gain.T) for gain in (problem.node_gain, problem.edge_gain))
    return problem._replace(
        source=problem.target, target=problem.source, node_gain=node_gain, edge_gain=edge_gain
    )
