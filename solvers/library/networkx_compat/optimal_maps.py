"""Lists every map of two graphs' nodes that costs no more than the best.

A depth-first search decides one source node at a time, and counts gains: what a map saves against deleting
and inserting everything. An assignment bound cuts most branches. Where many nodes are open that bound is
weak, so the solver is asked for a map in any of the branches left, and one proof closes them all.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from solvers.costs.tables import CostTable
from solvers.library.networkx_compat.completion import DELETED, OPEN, Completer, Image
from solvers.library.networkx_compat.gains import Gains, best_assignment
from solvers.model.tolerance import plus_rounding
from solvers.requests.checking import CheckedRequest

# With at most this many nodes open, going on with the depth-first search is quicker than asking the solver.
MAX_OPEN_WITHOUT_SOLVER = 11


class OptimalMaps:
    """Holds the state of the depth-first search: the partial map, and what each further match gains."""

    def __init__(
        self, checked: CheckedRequest, tables: tuple[CostTable, CostTable], seconds_left: Callable[[], float]
    ) -> None:
        source, target = checked.labelled_source, checked.labelled_target
        self._seconds_left = seconds_left
        nodes, edges = tables
        self._gains = Gains(checked, nodes, edges)
        self._completer = Completer(source, target, self._gains.node_costs, edges)
        self._anchors = dict(checked.constraints.anchors)
        self._order = _connected_order(self._gains.source_kind > 0, list(self._anchors))
        self._image = [OPEN] * len(source.graph.ids)
        self._is_free = np.ones(len(target.graph.ids), bool)
        # The gain of matching each pair of nodes, with their edges to the nodes that are already matched.
        self._profit = self._gains.node.copy()

    def within(self, cost: float, known: Image) -> Iterator[tuple[Image, float]]:
        """Yield each map that costs at most `cost`, with its cost. `known` is one such map.

        If a cheaper map turns up, its cost becomes the limit from then on.
        """
        self._cost = cost
        self._set_best(known)
        # One iterator for each depth, in place of recursion. Advancing the last one decides its node anew.
        branches: list[Iterator[tuple[float, Image | None]]] = [iter([(0.0, known)])]
        while branches and self._seconds_left() > 0:
            branch = next(branches[-1], None)
            if branch is None:
                branches.pop()
                continue
            gain, completion = branch
            depth = len(branches) - 1
            if depth < len(self._order):
                branches.append(self._branches(depth, gain, completion))
            elif gain >= self._gain_cutoff:
                # Gains have the rounding of larger numbers, so the sum of the map's own costs decides.
                cost = self._gains.path(self._image).cost
                if plus_rounding(cost) < self._cost:
                    self._cost = cost
                    self._set_best(self._image)
                if cost <= plus_rounding(self._cost):
                    yield self._image.copy(), self._cost

    def _set_best(self, image: Image) -> None:
        """Look from now on for the maps that are as good as this one."""
        self._gain_cutoff = self._gains.of_map(image) - self._gains.rounding_error
        self._searched_cost = self._gains.searched_cost(image)

    def _branches(self, depth: int, gain: float, known: Image | None) -> Iterator[tuple[float, Image | None]]:
        """Decide the node at `depth` in each way that may lead to an optimal map.

        `gain` is that of the nodes decided so far, and `known` is a complete map within the cost that agrees
        with them, or None. Yield both as they stand after each decision.
        """
        node = self._order[depth]
        choices = [self._anchors[node]] if node in self._anchors else self._feasible_choices(depth, gain)
        while choices:
            if known is None and len(self._order) - depth > MAX_OPEN_WITHOUT_SOLVER:
                is_possible, known = self._completer.find(
                    self._image, node, choices, self._searched_cost, self._seconds_left()
                )
                if not is_possible:
                    return
            if known is not None and known[node] not in choices:
                known = None  # Our bound rules it out: it passed only by the margin that the solver got.
            choice = choices[0] if known is None else known[node]
            choices.remove(choice)
            yield from self._assign(node, choice, gain, known)
            known = None

    def _assign(
        self, node: int, choice: int, gain: float, known: Image | None
    ) -> Iterator[tuple[float, Image | None]]:
        """Map `node` to `choice`, yield once as `_branches` does, and undo the decision when resumed."""
        self._image[node] = choice
        if choice == DELETED:
            yield gain, known
        else:
            block, added = self._gains.at_neighbours(node, choice)
            before = self._profit[block]
            self._profit[block] = before + added
            self._is_free[choice] = False
            yield gain + self._profit[node, choice], known
            self._profit[block] = before
            self._is_free[choice] = True
        self._image[node] = OPEN

    def _feasible_choices(self, depth: int, gain: float) -> list[int]:
        """Return the choices for the node at `depth` that the assignment bound does not rule out.

        An edge between two open nodes gains at most its best match, and counts half at each end. So a match
        of two open nodes gains at most their profit, plus half the lesser of their sums over such edges. The
        best assignment of these values bounds the gain that is still to come.
        """
        rows, columns = np.array(self._order[depth:]), np.flatnonzero(self._is_free)
        stars = np.minimum.outer(
            self._gains.source_best[rows][:, rows].sum(axis=1),
            self._gains.target_best[columns][:, columns].sum(axis=1),
        )
        bound = self._profit[rows][:, columns] + stars / 2
        own, rest = bound[0], np.maximum(bound[1:], 0)
        gain_cutoff = self._gain_cutoff - self._gains.rounding_error - gain
        rest_gain, taken = best_assignment(rest)
        choices = [DELETED] if rest_gain >= gain_cutoff else []
        for at in np.flatnonzero(own + rest_gain >= gain_cutoff).tolist():
            # If the other nodes' best assignment uses this column, it is solved again without it.
            if at not in taken or own[at] + best_assignment(np.delete(rest, at, axis=1))[0] >= gain_cutoff:
                choices.append(int(columns[at]))
        return choices


def _connected_order(is_edge: NDArray[np.bool_], firsts: list[int]) -> list[int]:
    """Return the order in which to decide the nodes, starting with `firsts`.

    Each next node is the one with the most edges to those before it. Ties go to the higher degree.
    """
    order: list[int] = []
    # The degree is scaled to below 1, so that it only breaks ties.
    rank = is_edge.sum(axis=1) / (len(is_edge) + 1)
    for position in range(len(is_edge)):
        node = firsts[position] if position < len(firsts) else int(rank.argmax())
        order.append(node)
        rank += is_edge[node]
        rank[node] = -math.inf
    return order
