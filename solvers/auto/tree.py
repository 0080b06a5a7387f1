"""Branch-and-bound on the relaxation: builds the root, and turns a subtree into its children."""

from functools import cached_property

import numpy as np

from solvers.auto.bounding import Setting, tighten
from solvers.auto.branching import apply_decision, choose_pair
from solvers.auto.frontier import Decision, Subtree
from solvers.auto.lattice import find_lattice
from solvers.auto.relaxation import Relaxation, full_relaxation, restricted
from solvers.auto.symmetry import Symmetry
from solvers.kernels.arrays import Words
from solvers.kernels.assignment import new_assignment
from solvers.problem import Problem
from solvers.search import Search

TUNE = np.array([50, 50, 0, 0.5, 300, 0.9, 2, 5, 0.25, 0.03, 1, 1, 1, 1e9, 20, 1, 4, 0.14, 0.08], np.float32)


class Tree:
    def __init__(self, problem: Problem, search: Search) -> None:
        self._problem, self._search = problem, search
        flipped = problem.node_gain.shape[0] > problem.node_gain.shape[1]
        self._oriented = oriented = _transposed(problem) if flipped else problem
        n, m = oriented.node_gain.shape
        work, row_price, lift, idle_lift = (
            new_assignment(n, m),
            np.zeros(n + 1),
            np.zeros((n, m)),
            np.zeros((n + 1, m)),
        )
        lattice = find_lattice(oriented, work, row_price, lift, idle_lift)
        self._setting = Setting(flipped, float(problem.edge_gain.max()) or 1.0, lattice)
        full = full_relaxation(oriented, lift, idle_lift, row_price, work.column_price, 0.0)
        self._root = restricted(
            full, ~full.real | (full.x_gain > problem.forbidden), np.ones(len(full.z), bool)
        )
        self.nodes = 0

    @cached_property
    def _symmetries(self) -> tuple[Symmetry, Symmetry]:
        oriented, incumbent = self._oriented, self._search.incumbent
        return (
            Symmetry(oriented.source, oriented.node_gain, oriented.edge_gain.shape[0], incumbent),
            Symmetry(oriented.target, oriented.node_gain.T, oriented.edge_gain.shape[1], incumbent),
        )

    def expand(self, subtree: Subtree, rng: Words) -> list[Subtree]:
        """What is left of `subtree`: nothing, two halves, or itself if the search has to stop."""
        search, decisions = self._search, subtree.decisions
        if subtree.bound < search.needed_gain:
            return []
        self.nodes += 1
        lp = _obeying(subtree.relaxation or self._root, decisions[subtree.applied :])
        lp, bound, _ = tighten(
            self._problem,
            search.incumbent,
            self._setting,
            rng,
            lp,
            subtree.bound,
            2.0,
            len(decisions),
            TUNE,
            np.zeros(8),
        )
        if not decisions:
            self._root = lp
        if bound < search.needed_gain:
            return []
        row, column = choose_pair(self._oriented, lp)
        paths = [decisions] if row < 0 or search.should_stop else self._split(decisions, row, column)
        held = sum(array.nbytes for array in lp) // len(paths)
        return [Subtree(bound, path, lp, len(decisions), held) for path in paths]

    def _split(self, decisions: tuple[Decision, ...], row: int, column: int) -> list[tuple[Decision, ...]]:
        """Orbital branching: a map that uses any symmetric copy of the pair has a twin that uses the pair."""
        matched = [decision for decision in decisions if decision.matched]
        rows = self._symmetries[0].orbit(row, [decision.rows[0] for decision in matched])
        columns = self._symmetries[1].orbit(column, [decision.columns[0] for decision in matched])
        return [
            (*decisions, Decision(False, tuple(rows), tuple(columns))),
            (*decisions, Decision(True, (row,), (column,))),
        ]


def _transposed(problem: Problem) -> Problem:
    node_gain, edge_gain = (np.ascontiguousarray(gain.T) for gain in (problem.node_gain, problem.edge_gain))
    return problem._replace(
        source=problem.target, target=problem.source, node_gain=node_gain, edge_gain=edge_gain
    )


def _obeying(lp: Relaxation, decisions: tuple[Decision, ...]) -> Relaxation:
    if not decisions:
        return lp
    keep = np.ones(len(lp.x), bool)
    for decision in decisions:
        rows, columns = np.zeros(len(lp.row_price), bool), np.zeros(len(lp.column_price), bool)
        rows[list(decision.rows)] = columns[list(decision.columns)] = True
        apply_decision(lp, decision.matched, rows, columns, keep)
    return restricted(lp, keep, np.ones(len(lp.z), bool))
