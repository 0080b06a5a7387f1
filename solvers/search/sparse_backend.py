"""Searches a pair with adjacency lists and costs on demand, for graphs too large for dense tables."""

import math
from typing import Any

import numpy as np

from solvers.costs.resolve import ResolvedCosts
from solvers.kernels.arrays import Ints
from solvers.model import tolerance
from solvers.model.edit_path import EditPath
from solvers.model.granularity import UNKNOWN_GRANULARITY, Precision
from solvers.model.id_swaps import new_swap_workspace
from solvers.model.sparse.costs_on_demand import substitutions
from solvers.model.sparse.edit_path import SparsePaths
from solvers.model.sparse.folding import SparsePair
from solvers.model.sparse.id_swaps import keep_sparse_ids
from solvers.model.sparse.parallel_edges import group_keys
from solvers.model.sparse.problem import evaluate_map
from solvers.requests.checking import LabelledGraph
from solvers.requests.constraints import Constraints
from solvers.search import incumbent as state
from solvers.search.backend import Backend
from solvers.search.incumbent import record_map
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules

# Ids are taken to name the same things in both graphs if they keep this share of the smaller one's edges.
# Other ids, such as row numbers, would give a poor first map, whose long path would take time to report.
_MIN_KEPT_EDGES = 0.5
_SAMPLED_EDGES = 20_000  # of the smaller graph are enough to judge that share
# Ids are ignored if the callbacks to evaluate one more map would take over this share of the time limit, and
# over this many seconds.
_MAX_SHARE_FOR_IDS, _SECONDS_FOR_IDS = 0.01, 0.01
_SECONDS_PER_PAIRED_EDGE = 30e-6  # of a callback that pairs parallel edges, which no sample has timed
_MIN_SEARCH_SHARE = 0.8  # of the time limit, however long those pairings take


class SparseSearch(Search):
    """Holds one run of a method on a `SparseProblem`."""

    is_sparse = True
    problem: Any  # a `SparseProblem`

    def __init__(self, pair: SparsePair, rules: StoppingRules, threads: int = 1, seed: int = 0) -> None:
        self.pair, self._pruned_below = pair, 0.0
        self._callback_free_bound = 0.0
        self._maps_with_ids = -1  # what `maps_found` is while the best map is the one that keeps ids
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

    @property
    def has_only_ids(self) -> bool:
        """Return whether the best map is still the one from `start_from`."""
        return self.maps_found == self._maps_with_ids

    def start_from(self, same_id: Ints) -> None:
        """Offer the map that keeps ids. Unlike a map that the user gave, it may be wrong in large parts."""
        self.offer_map(same_id)
        self._maps_with_ids = self.maps_found

    def offer_callback_free_bound(self, gain: float) -> None:
        """Offer a bound that holds even if every cost from a callback were 0.

        It is a bound of that simpler problem too, so it can be rounded to the granularity of the other costs,
        even where the granularity of the callback's costs is unknown.
        """
        if self.pair.needs_callback and not self.problem.gain_granularity and gain < math.inf:
            scale = self.problem._replace(**self.pair.precision.without_callbacks()._asdict())
            if scale.gain_granularity:
                gain = tolerance.round_gain_down(scale, gain)
                self._callback_free_bound = max(self._callback_free_bound, tolerance.lower_bound(scale, gain))
        self.offer_bound(gain)

    def fill_node_table(self) -> None:
        """Give the problem the table of node gains that folding deferred, before moves look up many pairs."""
        if self.pair.defers_node_table and not self.should_stop:
            self.pair.defers_node_table = False
            self.problem = self.pair.problem = self.problem._replace(node_table=self.pair.node_table())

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
        self._ids_are_names = False
        self._gain_with_ids = -math.inf

    def new_search(self, rules: StoppingRules, threads: int = 1, seed: int = 0) -> Search:
        pair = self.folded
        if pair.edges_need_callback and pair.source.groups.parallel:
            # The last path pairs its parallel edges anew, and should still come in time.
            needed = _SECONDS_PER_PAIRED_EDGE * len(pair.source.edge_label)
            rules = rules._replace(seconds=max(rules.seconds - needed, rules.seconds * _MIN_SEARCH_SHARE))
        return SparseSearch(pair, rules, threads, seed)

    def path(self, image: Ints) -> EditPath:
        return self._paths(self.folded.full_image(image))

    def offer_ids(self, search: Search, same_id: Ints) -> bool:
        assert isinstance(search, SparseSearch)
        pair, callback = self.folded, self.folded.callback
        calls = len(same_id) if pair.nodes.needs_callback else 0
        if pair.edges_need_callback:
            calls += len(pair.source.edge_label)
        allowed = max(_MAX_SHARE_FOR_IDS * search.rules.seconds, _SECONDS_FOR_IDS)
        if calls * (callback.seconds_per_call or _SECONDS_PER_PAIRED_EDGE) > allowed:
            return False
        self._ids_are_names = self._keeps_most_edges(same_id)
        if not (self._ids_are_names or pair.nodes.needs_callback):
            self._drop_costly_pairs(same_id)
        # This cannot wait for the first report, as callbacks give no new answers while a search is ending.
        self._gain_with_ids = evaluate_map(pair.problem, pair.full_image(same_id))
        if self._ids_are_names:
            search.start_from(same_id)
        return bool((same_id >= 0).any())

    def keep_ids(self, image: Ints, same_id: Ints, slack: float) -> bool:
        pair, problem = self.folded, self.folded.problem
        gain = evaluate_map(problem, pair.full_image(image))
        if self._gain_with_ids >= gain - slack:
            image[:] = same_id
            return True
        work = new_swap_workspace((len(image), len(pair.target.node_label)))
        return keep_sparse_ids(problem, image, same_id, work, slack, self._ids_are_names)

    def _drop_costly_pairs(self, image: Ints) -> None:
        """Unmatch the pairs that cost more than removing both nodes with their edges. No best map has one.

        On a large map with row numbers for ids that is nearly all, and trying to swap to each would be slow.
        """
        pair, source, target = self.folded, self.folded.problem.source, self.folded.problem.target
        i = np.flatnonzero(image >= 0)
        k, removals = image[i], pair.removals
        records = pair.nodes.source[pair.source.node_label[i]], pair.nodes.target[pair.target.node_label[k]]
        removal = (
            removals[source.first_label + source.label[i]] + removals[target.first_label + target.label[k]]
        )
        removal += 2 * removals[source.first_kind :].max(initial=0) * np.diff(source.start)[i]
        image[i[substitutions(pair.on_demand, *records) > removal]] = -1

    def _keeps_most_edges(self, image: Ints) -> bool:
        """Return whether the map lays enough of the source's edges on the target's, whatever their labels."""
        source, target = self.folded.source, self.folded.target
        keys = target.groups.keys
        if not (len(keys) and len(source.groups.keys)):
            return True
        stride = 1 + min(len(keys), len(source.groups.keys)) // _SAMPLED_EDGES
        a, b = image[source.groups.ends[::stride]].T
        laid = group_keys(a, b, len(target.node_label), source.labelled.graph.directed)
        found = keys.take(keys.searchsorted(laid), mode="clip")
        kept = np.count_nonzero((found == laid) & (np.minimum(a, b) >= 0))
        return bool(kept * stride >= _MIN_KEPT_EDGES * min(len(keys), len(source.groups.keys)))
