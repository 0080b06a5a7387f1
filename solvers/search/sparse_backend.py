"""Searches a pair with adjacency lists and costs on demand, for graphs too large for dense tables."""

import math
from typing import Any

from solvers.costs.resolve import ResolvedCosts
from solvers.kernels.arrays import Ints
from solvers.model import tolerance
from solvers.model.edit_path import EditPath
from solvers.model.granularity import UNKNOWN_GRANULARITY, Precision
from solvers.model.sparse.edit_path import SparsePaths
from solvers.model.sparse.folding import SparsePair
from solvers.model.sparse.problem import evaluate_map
from solvers.requests.checking import LabelledGraph
from solvers.requests.constraints import Constraints
from solvers.search import incumbent as state
from solvers.search.backend import Backend
from solvers.search.incumbent import record_map
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules


class SparseSearch(Search):
    """Holds one run of a method on a `SparseProblem`."""

    is_sparse = True
    problem: Any  # a `SparseProblem`

    def __init__(self, pair: SparsePair, rules: StoppingRules, threads: int = 1, seed: int = 0) -> None:
        self.pair, self._pruned_below = pair, 0.0
        self._callback_free_bound = 0.0
        super().__init__(pair.problem, _no_removal, rules, threads, seed)  # type: ignore[arg-type]
        if pair.problem.cost_granularity == UNKNOWN_GRANULARITY:
            # Such costs seem to be whole multiples, so a map that ties with the threshold almost surely meets
            # it. This only ends the search: the path's exact cost decides the answer.
            self.incumbent.values[state.TARGET_GAIN] -= 2 * pair.problem.rounding_error
        pair.callback.on_error = self.stop
        if pair.anchors:
            self.offer_map(self.best_image())

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.problem.source.label), len(self.problem.target.label)

    @property
    def pruned_below(self) -> float:
        return self._pruned_below

    @property
    def lower_bound(self) -> float:
        return max(super().lower_bound, self._callback_free_bound)

    def offer_callback_free_bound(self, gain: float) -> None:
        """Offer a bound that holds even if every cost from a callback were 0.

        It is a bound of that simpler problem too, so it can be rounded to the granularity of the other costs,
        even where the granularity of the callback's costs is unknown.
        """
        if self.pair.needs_callback and not self.problem.gain_granularity:
            scale = self.problem._replace(**self.pair.precision.without_callbacks()._asdict())
            if scale.gain_granularity:
                gain = tolerance.round_gain_down(scale, gain)
                self._callback_free_bound = max(self._callback_free_bound, tolerance.lower_bound(scale, gain))
        self.offer_bound(gain)

    def settle_precision(self) -> Precision:
        """Replace an unknown granularity by the true one, now that every cost of a map has been computed.

        Return the problem's precision. From here on, bounds are rounded to it. The cutoffs stay as they are,
        which only keeps more maps.
        """
        problem = self.problem
        precision = None
        if problem.cost_granularity == UNKNOWN_GRANULARITY:
            precision = self.pair.precision.once_computed(self.pair.callback.answers())
        if precision is None:
            return Precision(problem.cost_granularity, problem.gain_granularity, problem.rounding_error)
        values = self.incumbent.values
        # In this order, as other threads read a value only if the next one is set.
        values[state.ROUNDING_ERROR] = max(problem.rounding_error, precision.rounding_error)
        values[state.COST_GRANULARITY] = precision.cost_granularity
        values[state.GAIN_GRANULARITY] = precision.gain_granularity
        self.problem = self.pair.problem = problem._replace(**precision._asdict())
        return precision

    def resume(self, frontier: Any, pruned_below: float) -> None:
        """Keep the saved subtrees until the dense search takes over the whole problem.

        Their bounds are in that search's gains, so only it can tell whether they still hold.
        """
        if frontier is not None:
            self.frontier, self._pruned_below = frontier, pruned_below

    def offer_map(self, image: Ints) -> float:
        """Keep `image` if it is the best so far, and return its gain.

        `image` is changed in place: the anchors are added, and its forbidden pairs are dropped.
        """
        gain = evaluate_map(self.problem, self.pair.full_image(image))
        record_map(self.incumbent, image, gain)
        return gain


def _no_removal() -> Any:
    raise TypeError("only a dense problem lists what each removal costs")


class SparseBackend(Backend):
    """Searches a pair without tables of all pairs of nodes."""

    def __init__(
        self,
        source: LabelledGraph,
        target: LabelledGraph,
        costs: ResolvedCosts,
        constraints: Constraints,
        seconds: float = math.inf,
        table_deadline: float = math.inf,
    ) -> None:
        self.folded = SparsePair(source, target, costs, constraints, seconds, table_deadline)
        self._paths = SparsePaths(self.folded)

    def new_search(self, rules: StoppingRules, threads: int = 1, seed: int = 0) -> Search:
        return SparseSearch(self.folded, rules, threads, seed)

    def path(self, image: Ints) -> EditPath:
        return self._paths(self.folded.full_image(image))
