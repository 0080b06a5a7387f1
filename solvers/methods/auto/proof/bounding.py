"""Runs one round on a relaxation: takes steps, proves a bound, and fixes variables by reduced cost."""

import sys
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.kernels.assignment import new_assignment
from solvers.kernels.jit import kernel
from solvers.methods.auto.proof.building import full_relaxation
from solvers.methods.auto.proof.certificate import fix_by_reduced_cost, repair_duals
from solvers.methods.auto.proof.cycle_cuts import Cycles, cycles_of, is_dense, with_cycle_cuts
from solvers.methods.auto.proof.dominant_edges import DominantEdges, with_reduced_edge_gains
from solvers.methods.auto.proof.lattice import Lattice, level_below, lift_to_lattice, lifting_pays
from solvers.methods.auto.proof.matching import match, read_map
from solvers.methods.auto.proof.pdhg import take_steps
from solvers.methods.auto.proof.relaxation import Relaxation, count_variables
from solvers.methods.auto.proof.restriction import restricted
from solvers.methods.auto.proof.sifting import take_sifted_steps
from solvers.methods.bounds.star_assignment import assign_in_time
from solvers.model.problem import Problem
from solvers.search.incumbent import Incumbent, gain_cutoff, offer_map, should_stop
from solvers.search.state import Search

_KEPT_TO_COPY = 0.9  # a smaller copy pays when no more than this share of the variables is left
# The search for cuts holds a table of all pairs of arcs, and cannot be interrupted.
_MAX_NODES_FOR_CUTS = 500

# Above this size, steps on a working set save more time than choosing and copying it takes.
_SIFTED_SIZE = 400_000
_SIFTINGS = 2  # working sets in a round, which share the cost of one proof of the bound


def is_sifted(lp: Relaxation) -> bool:
    """Return whether `lp` is so large that its steps go to a working set alone: see `sifting`."""
    return len(lp.x) + len(lp.y) + len(lp.z) > _SIFTED_SIZE and not len(lp.cuts.dual)


class RoundResult(NamedTuple):
    """Holds the relaxation that a round leaves, and the bound that it proved."""

    relaxation: Relaxation
    bound: float  # on the maps in it that reach the cutoff
    excess: float  # how far the bound was, before rounding down, from closing the subtree


@kernel(allocates=True)
def _tighten(
    lp: Relaxation,
    steps: int,
    problem: Problem,
    incumbent: Incumbent,
    lattice: Lattice,
    flipped: bool,
    unit: float,
) -> tuple[Relaxation, float, float]:
    """Run a round, and return the fields of a `RoundResult`.

    It is one kernel because threads wait for the GIL after each call. The bound is minus infinity if the
    subtree is closed, and infinity if the search was stopped first.
    """
    xs, zs, columns = len(lp.x), len(lp.z), len(lp.column_dual)
    lifted = steps > 0 and lifting_pays(lattice, lp, gain_cutoff(incumbent))
    if zs and steps:
        take_steps(lp, incumbent, lifted, unit, steps)
    y, net_gain, profit = np.empty(len(lp.y)), np.empty(zs), np.empty(xs)
    repair_duals(lp, lifted, unit, y, net_gain, profit)
    row_dual, column_dual = np.empty(len(lp.row_dual)), np.empty(columns)
    chosen = np.empty(columns, np.int32)
    for k in range(columns):
        column_dual[k] = lp.column_dual[k]
    dual = match(lp, incumbent, profit, row_dual, column_dual, chosen)
    if dual == -np.inf:  # no perfect matching is left
        return lp, -np.inf, np.inf
    if not np.isfinite(dual):
        return lp, np.inf, np.inf
    image = np.empty(len(problem.node_gain), np.int32)
    read_map(lp, chosen, flipped, image)
    offer_map(problem, incumbent, image)
    bound, cutoff, margin = dual, gain_cutoff(incumbent), 2 * problem.rounding_error
    if lifted:
        # Lifted gains lie on the lattice, so the bound rounds down to it and the cutoff rounds up.
        bound = level_below(lattice, dual + margin) + margin / 4
        cutoff = level_below(lattice, cutoff - margin) + lattice.step - margin
    if dual < cutoff or not zs:  # without `z`, the matching was exact
        return lp, -np.inf, 0.0
    if not should_stop(incumbent):
        keep_x, keep_z = np.empty(xs, np.bool_), np.empty(zs, np.bool_)
        kept = fix_by_reduced_cost(
            lp, y, net_gain, profit, row_dual, column_dual, chosen, dual - cutoff, unit, keep_x, keep_z
        )
        if kept < _KEPT_TO_COPY:
            return restricted(lp, keep_x, keep_z), bound, dual - cutoff
    return lp, bound, dual - cutoff


class Bounder:
    """Bounds relaxations of one problem. `oriented` is that problem with the smaller graph as its source.

    `unit` is the gain that counts as 1 in the steps. Each edge gain is lowered by `reduction`, and `edges`
    times that is added back as a constant: see `dominant_edges`.
    """

    def __init__(
        self, problem: Problem, search: Search, unit: float, edges: int = 0, reduction: float = 0.0
    ) -> None:
        self._problem, self._search, self._unit = problem, search, unit
        self._by_edge_count: dict[int, Bounder] = {}
        self.flipped = problem.node_gain.shape[0] > problem.node_gain.shape[1]
        oriented = _transposed(problem) if self.flipped else problem
        if reduction:
            oriented = with_reduced_edge_gains(oriented, reduction)
        self.oriented = oriented
        n, m = oriented.node_gain.shape
        # The best assignment of the nodes without their edges gives the first dual values.
        nodes_alone = new_assignment(n, m)
        nodes_alone.row_dual.fill(0)
        self._max_node_gain = assign_in_time(oriented.node_gain, nodes_alone, search.incumbent)
        self._may_delete = may_delete = bool(oriented.node_gain.min() < 0)
        pairs, _, zs = count_variables(oriented, sys.maxsize)
        full = full_relaxation(oriented, pairs, zs, may_delete)
        full.row_dual[:n], full.column_dual[:m] = nodes_alone.row_dual, nodes_alone.column_dual
        # Every matching uses one `x` of the first row, so that row can carry the constant.
        full.x_gain[: full.row_start[1]] += edges * reduction
        full.row_dual[0] += edges * reduction
        self._lattice = Lattice(*lift_to_lattice(oriented, full))
        self.root = restricted(full, np.ones(len(full.x), bool), np.ones(len(full.z), bool))

    def tighten(self, lp: Relaxation, steps: int) -> RoundResult:
        """Run one round of `steps` steps. This changes the iterate of `lp`, which the caller must own."""
        setting = self._problem, self._search.incumbent, self._lattice, self.flipped, self._unit
        if is_sifted(lp):
            for _ in range(_SIFTINGS):
                if not self._search.should_stop:
                    take_sifted_steps(lp, self._search.incumbent, self._unit, steps)
            steps = 0
        return RoundResult(*_tighten(lp, steps, *setting))

    def for_subtree(self, bound: float) -> "Bounder":
        """Return the bounder for a subtree with this bound: this one, unless edge costs are dominant."""
        found = self._dominant_edges.reduction(bound, self._search.best_gain)
        if found is None:
            return self
        edges, reduction = found
        if edges not in self._by_edge_count:
            unit = float(self._problem.edge_gain.max()) - reduction
            self._by_edge_count[edges] = Bounder(self._problem, self._search, unit, edges, reduction)
        return self._by_edge_count[edges]

    @cached_property
    def _dominant_edges(self) -> DominantEdges:
        return DominantEdges(self.oriented, self._max_node_gain, self._may_delete)

    @cached_property
    def _cycles(self) -> tuple[Cycles, Cycles]:
        return cycles_of(self.oriented.source), cycles_of(self.oriented.target)

    def with_cuts(self, lp: Relaxation) -> Relaxation:
        """Return `lp` with the cuts that its iterate violates, or `lp` itself if there are none."""
        graphs = self.oriented.source, self.oriented.target
        # Where both graphs are dense, nearly every cycle can be mapped onto a cycle, and no cut helps.
        if max(self.oriented.node_gain.shape) > _MAX_NODES_FOR_CUTS or all(map(is_dense, graphs)):
            return lp
        cuts = with_cycle_cuts(lp, *self._cycles)
        return lp._replace(cuts=cuts) if len(cuts.dual) > len(lp.cuts.dual) else lp


def _transposed(problem: Problem) -> Problem:
    """Return the problem with its source and its target exchanged."""
    node_gain, edge_gain = (np.ascontiguousarray(gain.T) for gain in (problem.node_gain, problem.edge_gain))
    return problem._replace(
        source=problem.target, target=problem.source, node_gain=node_gain, edge_gain=edge_gain
    )
