"""Carries out the moves that improve a map of large graphs.

Each move ends in a partition crossover with the best map, so it needs to win only in some part of the graph.
The numbers here trade the time of a move against its chance of success. None bears on a bound.
"""

import math
from collections.abc import Callable

import numpy as np

from solvers.kernels.arrays import Floats, Ints
from solvers.kernels.rng import new_rng
from solvers.methods.auto.large.maps.chain_annealing import anneal_sparse_chains
from solvers.methods.auto.large.maps.costly_nodes import fill_node_costs
from solvers.methods.auto.large.maps.crossover import partition_crossover
from solvers.methods.auto.large.maps.move_choice import Move, MoveSelector
from solvers.methods.auto.large.maps.move_weights import GRADUATED_RUNS, SOFT_MATCHING_RUNS, move_weights
from solvers.methods.auto.large.maps.pair_profile import PairProfile
from solvers.methods.auto.large.maps.ruin_recreate import ruin
from solvers.methods.auto.large.maps.seed_extend import GrowthOptions, seed_and_extend
from solvers.methods.auto.large.maps.similarity import NodeDescriptors
from solvers.methods.auto.large.maps.swaps import WORK_PER_STEP, anneal_swaps
from solvers.methods.auto.local.cooling import Cooling
from solvers.model.sparse.problem import evaluate_map
from solvers.search.sparse_backend import SparseSearch

_FULLY_COSTLY = 0.5  # in typical edge gains; a node that costs less counts in proportion
_PAIRS_PER_NEAR_LABELS_RUN = 2e8  # half of those of 20,000 nodes, while the bound's thread takes the rest

# Temperatures, in typical edge gains. Runs vary, since it is not known how much of the map is wrong.
_COOL_CHAINS, _HOT_CHAINS, _COLD_CHAINS = 0.12, (0.14, 0.2, 0.3), 0.08
_HOT_SWAPS, _HOT_AFTER_SOFT_MATCHING, _HOT_AFTER_HUBS = (0.2, 0.3, 0.5, 0.3, 0.75), 0.3, 0.8
_COLD_SWAPS, _COLD_PER_HOT = 0.05, 0.2  # a run of swaps ends at the first, plus the second times its start

# Lengths of runs, in swaps or steps for each costly node. Runs grow, as the last few do most of the good.
_CHAIN_EFFORT, _SWAP_EFFORT, _HUB_EFFORT = 12, 8, 60
_EFFORT_GROWTH, _MAX_GROWING_RUNS = 1.7, 30
_EXTRA_NODES = 20  # count as costly besides, so that a map with few still gets a useful run
_POLISH_EFFORT = 25
# A new map is polished only if it costs less than this multiple of the best, plus so many typical edge gains.
_POLISH_RATIO, _POLISH_MARGIN = 1.5, 10

# Seed and extend; see `GrowthOptions`. Restarts take turns at (by labels, radius of cycles).
_ALL_SEEDS, _REACH, _LONG_REACH = 1 << 30, 64, 400
_LOW_NOISE, _HIGH_NOISE = 0.02, 0.3
_RESTART_DESCRIPTORS = (True, 4), (True, 0), (False, 0), (True, 0), (True, 6)
_RESTART_SEEDS, _RESTART_REACHES = (1, 1, 8, _ALL_SEEDS), (_REACH, _REACH, _LONG_REACH)
_RECREATIONS_PER_RESTART = 2
_MAX_DEGREE_FOR_CYCLES, _MAX_SIZE_FOR_CYCLES = 12, 10**6  # from there on, finding cycles takes too long
# The arguments of `ruin` are drawn from these. Costs are in typical edge gains.
_RUIN_COSTS, _RUIN_MARGINS, _RUIN_FRACTIONS = (1e-9, 1e-9, 0.15, 0.4), 3, (0, 0.05, 1)
_FIRST_HUBS, _MORE_HUBS_PER_RUN = 6, 4

# Estimates of work, in the `MoveSelector`'s units. The first two are for each node and arc.
_WORK_PER_MOVE, _WORK_TO_EXTEND = 50, 200
_WORK_PER_SWAP, _WORK_PER_SOFT_PAIR_AND_ROUND, _WORK_PER_GRADUATED_PAIR = 12, 96, 480
_WORK_PER_CHAINED_SWAP, _DEGREE_THAT_DOUBLES_IT = 150, 4
_WORK_PER_LABEL_PAIR = 8
_MAX_ESTIMATED_DEGREE = 12  # a step of swaps weighs about its square
_LEAST_RUN_LIMIT, _LONGEST_RUN = 1e8, 2e10


class SparseImprover:
    """Makes one thread's moves. A move is told how often it has run on any thread, and returns its work."""

    def __init__(
        self, search: SparseSearch, profile: PairProfile, selector: MoveSelector, thread: int
    ) -> None:
        self._search, self._problem = search, search.problem
        self._profile, self._selector = profile, selector
        self._rng = new_rng(search.seed, thread)  # for the kernels
        self._random = np.random.default_rng(int(self._rng[0]))
        self._image, self._gain = search.best_image(), -math.inf
        self._costly_nodes, self._is_count_stale = sum(search.shape), False
        self._max_work = _LONGEST_RUN

    def first_map(self) -> None:
        """Offer a first map, extended from all seeds at once and from any map that the search was given."""
        search, image = self._search, self._search.best_image()
        if search.has_only_ids:
            # One map grows from the ids that cost nothing. The other grows without any, in case they mislead.
            ruin(self._problem, self._node_costs(image), self._profile.unit * min(_RUIN_COSTS), 0, 0.0, image)
            self._adopt(self._fill_in(image))
            image = search.pair.problem_image([])
            if search.should_stop:
                return
        self._adopt(self._extend(image, self._profile.descriptors(), _REACH))

    def complete(self, image: Ints) -> None:
        """Extend a partial map from elsewhere, and adopt the parts of it that are better."""
        self._catch_up()
        self._polish_and_adopt(self._fill_in(image, _LOW_NOISE))

    def step(self, max_work: float = math.inf) -> None:
        """Make one move, in which no run of annealing does much more than `max_work`."""
        self._max_work = min(max(max_work, _LEAST_RUN_LIMIT), _LONGEST_RUN)
        self._catch_up()
        methods: dict[Move, Callable[[int], float]] = {
            Move.EJECTION_CHAINS: self._ejection_chains,
            Move.SWAPS: self._swaps,
            Move.RESTART: self._restart,
            Move.RUIN_AND_RECREATE: self._ruin_and_recreate,
            Move.HUBS_BY_DEGREE: self._hubs_by_degree,
            Move.NEAR_LABELS: self._near_labels,
            Move.SOFT_MATCHING: self._soft_matching,
            Move.GRADUATED_ASSIGNMENT: self._graduated_assignment,
        }
        weights = move_weights(self._search, self._profile, self._selector, self._image, self._costly_nodes)
        move, runs = self._selector.begin(weights)
        before = self._gain
        work = methods[move](runs) + _WORK_PER_MOVE * self._profile.size
        self._selector.end(move, work, improved=self._gain > before + self._problem.rounding_error)

    def _near_labels(self, runs: int) -> float:
        """Find the nearest labels of more nodes, and extend a new map from the pairs that stand out."""
        near = self._profile.near_labels
        assert near is not None
        pairs = near.find_more(_PAIRS_PER_NEAR_LABELS_RUN)
        self._adopt(self._fill_in(near.seeds()))
        return _WORK_PER_LABEL_PAIR * pairs + _WORK_TO_EXTEND * self._profile.size

    def _ejection_chains(self, runs: int) -> float:
        """Anneal the current map by ejection chains."""
        image, hot = self._image.copy(), self._random.choice(_HOT_CHAINS) if runs else _COOL_CHAINS
        work = self._anneal_chains(image, self._run_length(_CHAIN_EFFORT, runs), hot)
        self._adopt(image)
        return work

    def _swaps(self, runs: int) -> float:
        """Anneal the current map by single swaps."""
        image, hot = self._image.copy(), _HOT_SWAPS[runs % len(_HOT_SWAPS)]
        work = self._anneal_swaps(image, self._run_length(_SWAP_EFFORT, runs), hot)
        self._adopt(image)
        return work

    def _restart(self, runs: int) -> float:
        """Build a new map from other seeds. From a single seed, a mesh comes out either whole or far off."""
        profile = self._profile
        by_labels, cycle_radius = _RESTART_DESCRIPTORS[runs % len(_RESTART_DESCRIPTORS)]
        if profile.mean_degree >= _MAX_DEGREE_FOR_CYCLES or profile.size >= _MAX_SIZE_FOR_CYCLES:
            cycle_radius = 0
        descriptors = profile.descriptors(by_labels, cycle_radius)
        seeds, reach = self._random.choice(_RESTART_SEEDS), self._random.choice(_RESTART_REACHES)
        image = self._extend(self._search.pair.problem_image([]), descriptors, reach, seeds, _LOW_NOISE)
        for _ in range(_RECREATIONS_PER_RESTART):
            image = self._cross(image, self._recreated(image, descriptors))
        return self._polish_and_adopt(image) + (1 + _RECREATIONS_PER_RESTART) * _WORK_TO_EXTEND * profile.size

    def _ruin_and_recreate(self, runs: int) -> float:
        """Unmatch the poor parts of the current map, and extend the rest again."""
        image = self._recreated(self._image, self._profile.descriptors())
        return self._polish_and_adopt(image) + _WORK_TO_EXTEND * self._profile.size

    def _soft_matching(self, runs: int) -> float:
        """Build a new map around a soft matching of the best connected nodes, and anneal it by swaps."""
        soft = self._profile.soft_matching
        if not soft.is_ready:
            return 0.0
        attraction, rounds = SOFT_MATCHING_RUNS[min(runs, len(SOFT_MATCHING_RUNS) - 1)]
        work = self._adopt_soft(soft.match(attraction, rounds))
        return work + rounds * _WORK_PER_SOFT_PAIR_AND_ROUND * soft.node_pairs

    def _graduated_assignment(self, runs: int) -> float:
        """Build two new maps by graduated assignment, the second away from the first, and anneal them.

        If the graphs are nearly symmetric, as the halves of a brain are, one map is the other's mirror image.
        """
        soft = self._profile.soft_matching
        if not soft.is_ready:
            return 0.0
        hot = GRADUATED_RUNS[runs % len(GRADUATED_RUNS)] * math.sqrt(self._profile.mean_degree)
        first = soft.graduate(hot)
        work = self._adopt_soft(first.copy())
        work += self._adopt_soft(soft.graduate(hot, avoided=first))
        return work + 2 * _WORK_PER_GRADUATED_PAIR * soft.node_pairs

    def _adopt_soft(self, image: Ints) -> float:
        """Complete the partial map of a soft matching, anneal it by swaps, and adopt it. Return the work."""
        image = self._fill_in(image)
        work = self._anneal_swaps(image, _POLISH_EFFORT * sum(self._search.shape), _HOT_AFTER_SOFT_MATCHING)
        self._adopt(image)
        return work

    def _hubs_by_degree(self, runs: int) -> float:
        """Build a new map around the hubs, paired in the order of their degrees, and anneal it from hot.

        No annealing moves a hub, so in unrelated networks the hubs must start in the right places.
        """
        hubs = min(*self._search.shape, _FIRST_HUBS + _MORE_HUBS_PER_RUN * runs)
        rows, columns = (
            np.argsort(-np.diff(graph.start), kind="stable")[:hubs]
            for graph in (self._problem.source, self._problem.target)
        )
        image = self._search.pair.problem_image([])
        image[rows] = columns
        image = self._fill_in(image)
        work = self._anneal_swaps(image, self._run_length(_HUB_EFFORT, 2 * runs), _HOT_AFTER_HUBS)
        self._adopt(image)
        return work + _WORK_TO_EXTEND * self._profile.size

    def _run_length(self, effort: float, runs: int) -> float:
        return effort * (self._costly_nodes + _EXTRA_NODES) * _EFFORT_GROWTH ** min(runs, _MAX_GROWING_RUNS)

    def _polish_and_adopt(self, image: Ints) -> float:
        """Anneal `image` briefly unless it is far behind, and adopt it. Return the work."""
        base_cost, work = self._problem.base_cost, 0.0
        max_cost = _POLISH_RATIO * (base_cost - self._gain) + _POLISH_MARGIN * self._profile.unit
        if base_cost - evaluate_map(self._problem, image) < max_cost:
            swaps = _POLISH_EFFORT * (self._costly_nodes + _EXTRA_NODES)
            work = self._anneal_chains(image, swaps, _COOL_CHAINS)
        self._adopt(image)
        return work

    def _anneal_chains(self, image: Ints, swaps: float, hot: float) -> float:
        """Anneal `image` in place by ejection chains, for about this many swaps. Return the work."""
        profile, unit = self._profile, self._profile.unit
        work_per_swap = _WORK_PER_CHAINED_SWAP * (1 + profile.mean_degree / _DEGREE_THAT_DOUBLES_IT)
        cooling = Cooling(int(min(swaps, self._max_work / work_per_swap)), hot * unit, _COLD_CHAINS * unit)
        colours, incumbent = profile.descriptors().colours_by_node, self._search.incumbent
        anneal_sparse_chains(self._problem, colours, incumbent, self._rng, image, cooling, unit)
        return work_per_swap * cooling.work

    def _anneal_swaps(self, image: Ints, steps: float, hot: float) -> float:
        """Anneal `image` in place by swaps, for about this many steps. Return the work."""
        unit = self._profile.unit
        swaps_per_step = WORK_PER_STEP + min(self._profile.mean_degree, _MAX_ESTIMATED_DEGREE) ** 2
        swaps = min(steps * swaps_per_step, self._max_work / _WORK_PER_SWAP)
        cooling = Cooling(int(swaps), hot * unit, (_COLD_SWAPS + _COLD_PER_HOT * hot) * unit)
        near = self._profile.near_labels
        near_places = near.places if near else np.empty((len(image), 0), np.int32)
        anneal_swaps(self._problem, near_places, self._search.incumbent, self._rng, image, cooling)
        return _WORK_PER_SWAP * swaps

    def _extend(
        self,
        image: Ints,
        descriptors: NodeDescriptors,
        reach: int,
        seeds: int = _ALL_SEEDS,
        noise: float = 0,
        seeds_early: bool = True,
    ) -> Ints:
        """Complete `image` in place by seed and extend, and return it."""
        self._obey_constraints(image)
        options = GrowthOptions(self._profile.unit, float(noise), int(reach), int(seeds), seeds_early)
        seed_and_extend(self._problem, descriptors, options, self._search.incumbent, self._rng, image)
        return image

    def _fill_in(self, image: Ints, noise: float = 0) -> Ints:
        """Complete `image` in place from its own pairs as far as they reach, and return it."""
        return self._extend(image, self._profile.descriptors(), reach=0, noise=noise, seeds_early=False)

    def _recreated(self, image: Ints, descriptors: NodeDescriptors) -> Ints:
        """Return a copy of `image` that is ruined to a random extent, and then completed."""
        kept, random = image.copy(), self._random
        max_cost = self._profile.unit * random.choice(_RUIN_COSTS)
        margin, min_fraction = int(random.integers(_RUIN_MARGINS)), random.choice(_RUIN_FRACTIONS)
        ruin(self._problem, self._node_costs(kept), max_cost, margin, min_fraction, kept)
        noise = random.choice((_LOW_NOISE, _HIGH_NOISE))
        return self._extend(kept, descriptors, _REACH, seeds=1, noise=noise, seeds_early=False)

    def _node_costs(self, image: Ints) -> Floats:
        rows, columns = self._search.shape
        costs = np.empty(rows + columns)
        fill_node_costs(self._problem, image, np.empty(columns, np.int32), costs)
        return costs

    def _obey_constraints(self, image: Ints) -> None:
        """Add the anchors to `image`, and drop its forbidden pairs, which evaluating it does."""
        evaluate_map(self._problem, self._search.pair.full_image(image))

    def _cross(self, best: Ints, image: Ints) -> Ints:
        """Give `image` the parts of `best` that are better, and return it."""
        self._obey_constraints(image)
        partition_crossover(self._problem, best, image)
        return image

    def _adopt(self, image: Ints) -> None:
        """Cross `image` with the best map, offer the result, and make it this thread's current map.

        A map that only ties with the best is kept too, so that the thread wanders across plateaus.
        """
        self._image = self._cross(self._search.best_image(), image)
        self._gain = self._search.offer_map(self._image)
        self._is_count_stale = True

    def _catch_up(self) -> None:
        """Take over what other threads have found, and count the costly nodes of the current map."""
        if self._gain < self._search.best_gain:
            self._adopt(self._image)
        if self._is_count_stale:
            scale = 1 / (_FULLY_COSTLY * self._profile.unit)
            self._costly_nodes = int(np.minimum(self._node_costs(self._image) * scale, 1).sum())
            self._is_count_stale = False
