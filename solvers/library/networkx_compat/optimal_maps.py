"""Lists every map of two graphs' nodes that costs no more than the best.

A depth-first search decides one source node at a time, and counts gains: what a map saves against deleting
and inserting everything. An assignment bound cuts most branches. Where many nodes are open that bound is
weak, so the solver is asked for a map in any of the branches left, and one proof closes them all.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.costs.tables import CostTable
from solvers.library.networkx_compat.completion import DELETED, OPEN, Completer, Image
from solvers.library.networkx_compat.gains import Gains, best_assignment
from solvers.requests.checking import CheckedRequest

# With so few nodes open, searching is quicker than asking.
MAX_OPEN_WITHOUT_SOLVER = 11
# Costs are equal if they differ by rounding, which is relative to the cost of removing everything.
_RELATIVE_TOLERANCE = 1e-12


class OptimalMaps:
    def __init__(
        self, checked: CheckedRequest, tables: tuple[CostTable, CostTable], seconds_left: Callable[[], float]
    ) -> None:
        source, target = checked.labelled_source, checked.labelled_target
        self._seconds_left = seconds_left
        self._completer = Completer(source, target, *tables)
        self._gains = Gains(source, target, *tables)
        self._anchors = dict(checked.constraints.anchors)
        self._order = _connected_order(self._gains.source_kind > 0, list(self._anchors))
        self._image = [OPEN] * len(source.graph.ids)
        self._is_free = np.ones(len(target.graph.ids), bool)
        self._profit = self._gains.node.copy()  # with the edges to the nodes that are matched

    def within(self, cost: float, known: Image) -> Iterator[tuple[Image, float]]:
        """Each map with its cost, given one that costs `cost`. A cheaper one would lower the bar."""
        total = self._gains.total
        self._cost, self._tolerance = cost, _RELATIVE_TOLERANCE * total
        branches = [iter([(0.0, known)])]
        while branches and self._seconds_left() > 0:
            step = next(branches[-1], None)
            if step is None:
                branches.pop()
            elif len(branches) <= len(self._order):
                branches.append(self._branches(len(branches) - 1, *step))
            elif total - step[0] <= self._cost + self._tolerance:
                if total - step[0] < self._cost - self._tolerance:
                    self._cost = total - step[0]
                yield self._image.copy(), self._cost

    def _branches(self, depth: int, gain: float, known: Any) -> Iterator[tuple[float, Any]]:
        """Decides the next node in each way that may do. `known` is a map that agrees so far, or None."""
        node = self._order[depth]
        choices = [self._anchors[node]] if node in self._anchors else self._feasible_choices(depth, gain)
        while choices:
            if known is None and len(self._order) - depth > MAX_OPEN_WITHOUT_SOLVER:
                is_possible, known = self._completer.find(
                    self._image, node, choices, self._cost, self._seconds_left()
                )
                if not is_possible:
                    return
            if known is not None and known[node] not in choices:
                known = None  # It was within the solver's margin only.
            choice = choices[0] if known is None else known[node]
            choices.remove(choice)
            yield from self._assign(node, choice, gain, known)
            known = None

    def _assign(self, node: int, choice: int, gain: float, known: Any) -> Iterator[tuple[float, Any]]:
        self._image[node] = choice
        if choice == DELETED:
            yield gain, known
        else:
            block, added = self._gains.at_neighbours(node, choice)
            before = self._profit[block]
            self._profit[block], self._is_free[choice] = before + added, False
            yield gain + self._profit[node, choice], known
            self._profit[block], self._is_free[choice] = before, True
        self._image[node] = OPEN

    def _feasible_choices(self, depth: int, gain: float) -> list[int]:
        """The choices for the next node that the bound allows. An open edge counts half at each end."""
        rows, columns = np.array(self._order[depth:]), np.flatnonzero(self._is_free)
        stars = np.minimum.outer(
            self._gains.source_best[rows][:, rows].sum(axis=1),
            self._gains.target_best[columns][:, columns].sum(axis=1),
        )
        bound = self._profit[rows][:, columns] + stars / 2
        own, rest = bound[0], np.maximum(bound[1:], 0)
        gain_cutoff = self._gains.total - self._cost - 2 * self._tolerance - gain
        most, taken = best_assignment(rest)
        choices = [DELETED] if most >= gain_cutoff else []
        for at in np.flatnonzero(own + most >= gain_cutoff).tolist():
            if at not in taken or own[at] + best_assignment(np.delete(rest, at, axis=1))[0] >= gain_cutoff:
                choices.append(int(columns[at]))
        return choices


def _connected_order(is_edge: NDArray[np.bool_], firsts: list[int]) -> list[int]:
    """Next comes the node with the most edges to those before it, and then with the most edges."""
    order: list[int] = []
    rank = is_edge.sum(axis=1) / (len(is_edge) + 1)
    while len(order) < len(is_edge):
        order.append(firsts[len(order)] if len(order) < len(firsts) else int(rank.argmax()))
        rank += is_edge[order[-1]]
        rank[order[-1]] = -math.inf
    return order
