"""Builds the relaxation of a sparse problem's candidates, takes steps on it, and rounds it to a map."""

import math

import numpy as np

from solvers.kernels.arrays import Floats, IntMatrix, Ints, U
from solvers.kernels.clock import now, python_now
from solvers.kernels.jit import kernel
from solvers.methods.auto.large.bounds.duals import Duals, feasible_duals
from solvers.methods.auto.large.candidates.listing import CandidateList
from solvers.methods.auto.large.subgraphs import induced_subgraph
from solvers.methods.auto.proof.building import (
    COLUMN_ARC,
    ROW_ARC,
    ArcLists,
    Candidates,
    list_edge_pairs,
    relaxation_of,
)
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.methods.auto.proof.restriction import restricted
from solvers.methods.auto.proof.sifting import take_sifted_steps
from solvers.model.numbering import positions_of
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, edge_gain, edges_gain
from solvers.search.incumbent import Incumbent, should_stop
from solvers.search.sparse_backend import SparseSearch

_SURE = 0.6  # rounding takes each `x` above this, since no two of those can share a row or a column
_NEGLIGIBLE = 0.02  # and none below this
_STEP_UNIT = 0.6  # in typical edge gains; anything from 0.3 to 1 converges about as fast
_MAX_LISTING_WORK = 20  # pairs of arcs to look at for each unit of size, as listing cannot be interrupted
_GAINS_PER_STOP_CHECK = 64
_CALLBACK_TIME_SHARE = 0.3  # of the time that is left; the edge pairs beyond it keep a bound on their gains
# Where edges gain little beside nodes, the unit is this share of the mean gain of a row's best candidate.
_UNIT_PER_NODE_GAIN = 0.25


@kernel(allocates=True)
def _breadth_first_order(graph: SparseAdjacency) -> Ints:
    """Return the nodes in an order in which neighbours lie close together, and so share the cache."""
    nodes = len(graph.label)
    order, is_seen, count = np.empty(nodes, np.int32), np.zeros(nodes, np.bool_), 0
    root = 0
    for at in range(nodes):
        if at == count:
            while is_seen[root]:
                root += 1
            order[count], is_seen[root] = root, True
            count += 1
        for arc in range(graph.start[order[at]], graph.start[order[at] + 1]):
            if not is_seen[graph.neighbor[arc]]:
                order[count], is_seen[graph.neighbor[arc]] = graph.neighbor[arc], True
                count += 1
    return order


@kernel
def _fill_edge_gains(
    problem: SparseProblem,
    kinds: Ints,
    others: Ints,
    edge_pairs: IntMatrix,
    deadline: float,
    incumbent: Incumbent,
    gain: Floats,
) -> None:
    """Compute the gains of the edge pairs until `deadline`, given the kinds of both graphs' arcs."""
    for t in range(len(gain)):
        if t % _GAINS_PER_STOP_CHECK == 0 and (now() > deadline or should_stop(incumbent)):
            return
        gain[t] = edge_gain(problem, kinds[edge_pairs[t, ROW_ARC]], others[edge_pairs[t, COLUMN_ARC]])


@kernel(allocates=True)
def _round(problem: SparseProblem, lp: Relaxation, rows: Ints, columns: Ints, unit: float) -> Ints:
    """Return a map near the iterate. A row in doubt follows the edges to those that are already matched."""
    image, preimage = np.empty(len(rows), np.int32), np.empty(len(problem.target.label), np.int32)
    for nodes in (image, preimage):
        for at in range(len(nodes)):
            nodes[at] = -1
    for least in (_SURE, _NEGLIGIBLE):
        for row in range(len(rows)):
            i, best, choice = rows[row], 0.0, -1
            if image[i] >= 0:
                continue
            for t in range(U(lp.row_start[row]), U(lp.row_start[row + 1])):
                if lp.x[t] > least and lp.real[t] and preimage[columns[lp.column[t]]] < 0:
                    k, merit = columns[lp.column[t]], np.float64(lp.x[t])
                    if least < _SURE:
                        merit += edges_gain(problem, image, preimage, i, k) / unit
                    if merit > best:
                        best, choice = merit, k
            if choice >= 0:
                image[i], preimage[choice] = choice, i
    return image


class CandidateProgram:
    """Holds the relaxation of a list of candidates.

    `unit` is a typical edge gain. `problem` may count the costs of callbacks as 0, which only raises gains.
    Its rows are the source's nodes in a new order, and its columns the target's nodes that have a candidate.
    What a row's left-out pairs could gain is taken off its candidates' gains, and added to `constant`.
    """

    def __init__(self, problem: SparseProblem, listed: CandidateList, unit: float) -> None:
        self._problem = problem
        n, m = len(problem.source.label), len(problem.target.label)
        self.source = induced_subgraph(problem.source, _breadth_first_order(problem.source))
        self.target = induced_subgraph(
            problem.target, np.flatnonzero(np.bincount(listed.columns, minlength=m))
        )
        self._column_of = positions_of(self.target.nodes, m)
        rows = positions_of(self.source.nodes, n)[listed.rows]
        order = np.argsort(rows, kind="stable")
        self._candidates = Candidates(
            ArcLists(self.source.start, self.source.neighbor),
            ArcLists(self.target.start, self.target.neighbor),
            np.append(0, np.bincount(rows, minlength=n).cumsum()).astype(np.int32),
            self._column_of[listed.columns[order]],
            (listed.gain - listed.left_out[listed.rows])[order],
        )
        best_gain = np.zeros(n)
        np.maximum.at(best_gain, rows[order], self._candidates.gain)
        self.unit = max(unit, _UNIT_PER_NODE_GAIN * float(best_gain.mean()))
        self.constant = math.fsum(listed.left_out.tolist())

    def build(self, search: SparseSearch, max_size: float) -> bool:
        """Build `lp`, or return False if it is too large or the search stops."""
        candidates = self._candidates
        at_row = np.diff(self.source.start).repeat(np.diff(candidates.start)).astype(float)
        at_column = np.diff(self.target.start)[candidates.column]
        size = len(at_row) + at_row.sum() + at_column.sum()
        if size > max_size or (at_row * at_column).sum() > _MAX_LISTING_WORK * max_size:
            return False
        count = list_edge_pairs(candidates, np.empty((0, 4), np.int32))
        if size + count > max_size:
            return False
        edge_pairs, gain = np.empty((count, 4), np.int32), np.zeros(count)
        list_edge_pairs(candidates, edge_pairs)
        kinds = self.source.kinds[self.source.kind], self.target.kinds[self.target.kind]
        _fill_edge_gains(self._problem, *kinds, edge_pairs, math.inf, search.incumbent, gain)
        if search.problem.on_demand is not self._problem.on_demand and search.pair.pairing.is_exact:
            deadline = python_now() + _CALLBACK_TIME_SHARE * search.seconds_left
            _fill_edge_gains(search.problem, *kinds, edge_pairs, deadline, search.incumbent, gain)
        if search.should_stop:
            return False
        lp = relaxation_of(candidates, edge_pairs, gain, True)
        del edge_pairs, gain
        self.lp = restricted(lp, np.ones(len(lp.x), bool), np.ones(len(lp.z), bool))
        return True

    def improve(self, incumbent: Incumbent, steps: int) -> Duals:
        """Take steps of PDHG, and return a solution of the dual program."""
        take_sifted_steps(self.lp, incumbent, _STEP_UNIT * self.unit, steps)
        return feasible_duals(self.lp, _STEP_UNIT * self.unit)

    def rounded(self) -> Ints:
        """Return a map of the problem that is near the iterate."""
        return _round(self._problem, self.lp, self.source.nodes, self.target.nodes, self.unit)

    def columns_in(self, image: Ints) -> Ints:
        """Return each row's column in a map of the problem, or -1 where it has none."""
        return self._column_of[image[self.source.nodes]]

    def image_of(self, matched: Ints) -> Ints:
        """Return the map of the problem that gives each row this column, or none for -1."""
        image = np.empty(len(matched), np.int32)
        image[self.source.nodes] = np.append(self.target.nodes, -1)[matched]
        return image
