"""Searches a pair with adjacency lists and costs on demand, for graphs too large for dense tables."""

from typing import Any

from solvers.costs.resolve import ResolvedCosts
from solvers.kernels.arrays import Ints
from solvers.model.edit_path import EditPath
from solvers.model.sparse.edit_path import SparsePaths
from solvers.model.sparse.folding import SparsePair
from solvers.model.sparse.problem import evaluate_map
from solvers.requests.checking import LabelledGraph
from solvers.requests.constraints import Constraints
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
        super().__init__(pair.problem, _no_removal, rules, threads, seed)  # type: ignore[arg-type]
        pair.callback.on_error = self.stop
        if pair.anchors:
            self.offer_map(self.best_image())

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.problem.source.label), len(self.problem.target.label)

    @property
    def pruned_below(self) -> float:
        return self._pruned_below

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
        self, source: LabelledGraph, target: LabelledGraph, costs: ResolvedCosts, constraints: Constraints
    ) -> None:
        self.folded = SparsePair(source, target, costs, constraints)
        self._paths = SparsePaths(self.folded)

    def new_search(self, rules: StoppingRules, threads: int = 1, seed: int = 0) -> Search:
        return SparseSearch(self.folded, rules, threads, seed)

    def path(self, image: Ints) -> EditPath:
        return self._paths(self.folded.full_image(image))
