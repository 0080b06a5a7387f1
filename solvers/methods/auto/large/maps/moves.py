"""The ways to a better map. Each ends by fusing its map with the best, so it needs to win only somewhere."""

import math

import numpy as np

from solvers.kernels.arrays import Floats, Ints
from solvers.kernels.rng import new_rng
from solvers.methods.auto.large.maps.chain_annealing import anneal_sparse_chains
from solvers.methods.auto.large.maps.cooling import Cooling
from solvers.methods.auto.large.maps.costly_nodes import fill_node_costs
from solvers.methods.auto.large.maps.crossover import partition_crossover
from solvers.methods.auto.large.maps.move_choice import MoveSelector, MoveWeight
from solvers.methods.auto.large.maps.pair_profile import PairProfile
from solvers.methods.auto.large.maps.ruin_recreate import keep_patches
from solvers.methods.auto.large.maps.seed_extend import GrowthOptions, grow
from solvers.methods.auto.large.maps.similarity import NodeDescriptors
from solvers.methods.auto.large.maps.swaps import anneal_swaps
from solvers.model.sparse.problem import evaluate_map
from solvers.search.sparse_backend import SparseSearch

_ALL_SEEDS = 1 << 30
_NETWORK_DEGREE = 4.5  # above this mean degree, single swaps do better than chains
_NOISY = 0.3  # the share of misfits from which a map may be wrong as a whole
_SOFT_RUNS = (0.15, 3), (0.5, 3), (0.05, 4), (0.25, 10), (1.0, 4), (0.1, 16)  # attraction and rounds
# Work is counted, never timed, so that a seed fixes the search. One unit is about a nanosecond.
_WORK_TO_GROW, _WORK_PER_SWAP, _WORK_PER_CHAINED_SWAP, _WORK_PER_CELL = 200, 12, 150, 12
_LONGEST_RUN = 2e10


class SparseImprover:
    """One thread's moves. Each is given how often it has run on any thread, and returns its work."""

    def __init__(self, search: SparseSearch, known: PairProfile, ledger: MoveSelector, thread: int) -> None:
        self._search, self._problem, self._known, self._ledger = search, search.problem, known, ledger
        self._rng = new_rng(search.seed, thread)
        self._draw = np.random.default_rng(int(self._rng[0]))
        self._image, self._gain = search.best_image(), -math.inf
        self._misfits, self._longest = sum(search.shape), _LONGEST_RUN

    def first_map(self) -> None:
        """Grown from all seeds at once, or from the map that the search was given."""
        known, image = self._known, self._search.best_image()
        self._adopt(self._grown(image, known.likeness(), reach=64))

    def complete(self, image: Ints) -> None:
        """Grow a partial map from elsewhere, and keep what is better in it."""
        self._catch_up()
        self._settle(self._grown(image, self._known.likeness(), 0, noise=0.02, seeding=False))

    def step(self, longest: float = math.inf) -> None:
        """Make one move, in which no run of annealing is much longer than `longest`."""
        self._longest = min(max(longest, 1e8), _LONGEST_RUN)
        self._catch_up()
        shares = self._shares()
        name, runs = self._ledger.begin(shares)
        before = self._gain
        work = getattr(self, f"_{name}")(runs) + 50 * self._known.size
        self._ledger.end(name, work, self._gain > before + self._problem.rounding_error)

    def _shares(self) -> dict[str, MoveWeight]:
        known, is_noisy = self._known, self._misfits > _NOISY * sum(self._search.shape)
        if known.is_mesh:
            return {
                "chains": MoveWeight(1, 0.1),
                "swaps": MoveWeight(0.1, 0),
                "restart": MoveWeight(4, 4),
                "regrow": MoveWeight(1, 0.5),
            }
        is_network = known.degree > _NETWORK_DEGREE or (is_noisy and known.degree > 2.5)
        shares = {
            "chains": MoveWeight(1, 0.3) if is_network else MoveWeight(3, 0.8),
            "swaps": MoveWeight(4, 2) if is_network else MoveWeight(0.3, 0.1),
            "restart": MoveWeight(0.2, 0.1) if is_network else MoveWeight(0.8, 0.3),
            "regrow": MoveWeight(0.2, 0.1) if is_network else MoveWeight(0.5, 0.2),
        }
        if is_noisy and known.has_hubs:
            shares["rank"] = MoveWeight(3, 0.3)
        has_runs = self._ledger.records["soften"].runs < len(_SOFT_RUNS)
        if is_noisy and has_runs and known.degree > 2 and not self._search.pair.is_asked:
            shares["soften"] = MoveWeight(3, 1) if is_network else MoveWeight(0.3, 0.1)
        return shares

    def _chains(self, runs: int) -> float:
        image, heat = self._image.copy(), self._draw.choice([0.14, 0.2, 0.3]) if runs else 0.12
        work = self._anneal_chains(image, self._effort(12, runs), heat)
        self._adopt(image)
        return work

    def _swaps(self, runs: int) -> float:
        image, heat = self._image.copy(), (0.2, 0.3, 0.5, 0.3, 0.75)[runs % 5]
        work = self._anneal_swaps(image, self._effort(8, runs), heat)
        self._adopt(image)
        return work

    def _restart(self, runs: int) -> float:
        """From other seeds. Grown from a single one, a mesh is whole or else far off."""
        by_labels, radius = ((True, 4), (True, 0), (False, 0), (True, 0), (True, 6))[runs % 5]
        like = self._known.likeness(
            by_labels, radius if self._known.degree < 12 and self._known.size < 10**6 else 0
        )
        seeds, reach = self._draw.choice([1, 1, 8, _ALL_SEEDS]), self._draw.choice([64, 64, 400])
        image = self._grown(self._search.pair.problem_image([]), like, reach, seeds, noise=0.02)
        for _ in range(2):
            image = self._fused(image, self._regrown(image, like))
        return self._settle(image) + 3 * _WORK_TO_GROW * self._known.size

    def _regrow(self, runs: int) -> float:
        like = self._known.likeness()
        return self._settle(self._regrown(self._image, like)) + _WORK_TO_GROW * self._known.size

    def _soften(self, runs: int) -> float:
        soft, (attraction, rounds) = self._known.soft, _SOFT_RUNS[min(runs, len(_SOFT_RUNS) - 1)]
        if not soft.is_ready:
            return 0.0
        image = self._grown(soft.match(attraction, rounds), self._known.likeness(), 0, seeding=False)
        work = self._anneal_swaps(image, 25 * sum(self._search.shape), 0.3)
        self._adopt(image)
        return work + 8 * rounds * _WORK_PER_CELL * soft.cells

    def _rank(self, runs: int) -> float:
        """No annealing moves a hub, so in unrelated networks the hubs start paired by their degrees."""
        image, count = self._search.pair.problem_image([]), min(*self._search.shape, 6 + 4 * runs)
        rows, columns = (
            np.argsort(-np.diff(side.start), kind="stable")[:count] for side in self._problem[:2]
        )
        image[rows] = columns
        image = self._grown(image, self._known.likeness(), 0, seeding=False)
        work = self._anneal_swaps(image, self._effort(60, 2 * runs), 0.8)
        self._adopt(image)
        return work + _WORK_TO_GROW * self._known.size

    def _effort(self, first: float, runs: int) -> float:
        """Runs grow longer: the last few do most of the good."""
        return first * (self._misfits + 20) * 1.7 ** min(runs, 30)

    def _settle(self, image: Ints) -> float:
        """A short, cool run, unless the map is far behind."""
        base, work = self._problem.base_cost, 0.0
        if base - evaluate_map(self._problem, image) < 1.5 * (base - self._gain) + 10 * self._known.unit:
            work = self._anneal_chains(image, 25 * self._misfits + 500, 0.12)
        self._adopt(image)
        return work

    def _anneal_chains(self, image: Ints, swaps: float, heat: float) -> float:
        known, each = self._known, _WORK_PER_CHAINED_SWAP * (1 + self._known.degree / 4)
        cooling = Cooling(int(min(swaps, self._longest / each)), heat * known.unit, 0.08 * known.unit)
        colours, incumbent = known.likeness().prints, self._search.incumbent
        anneal_sparse_chains(self._problem, colours, incumbent, self._rng, image, cooling, known.unit)
        return each * cooling.work

    def _anneal_swaps(self, image: Ints, steps: float, heat: float) -> float:
        known = self._known
        weighed = min(steps * (20 + min(known.degree, 12) ** 2), self._longest / _WORK_PER_SWAP)
        cooling = Cooling(int(weighed), heat * known.unit, (0.05 + 0.2 * heat) * known.unit)
        anneal_swaps(self._problem, self._search.incumbent, self._rng, image, cooling)
        return _WORK_PER_SWAP * weighed

    def _grown(
        self,
        image: Ints,
        like: NodeDescriptors,
        reach: int,
        seeds: int = _ALL_SEEDS,
        noise: float = 0,
        seeding: bool = True,
    ) -> Ints:
        evaluate_map(self._problem, self._search.pair.full_image(image))
        style = GrowthOptions(self._known.unit, float(noise), int(reach), int(seeds), seeding)
        grow(self._problem, like, style, self._search.incumbent, self._rng, image)
        return image

    def _regrown(self, image: Ints, like: NodeDescriptors) -> Ints:
        kept, draw = image.copy(), self._draw
        most_loss = self._known.unit * draw.choice([1e-9, 1e-9, 0.15, 0.4])
        keep_patches(
            self._problem,
            self._losses(kept),
            most_loss,
            int(draw.integers(3)),
            draw.choice([0, 0.05, 1]),
            kept,
        )
        return self._grown(kept, like, 64, 1, noise=draw.choice([0.02, 0.3]), seeding=False)

    def _losses(self, image: Ints) -> Floats:
        rows, columns = self._search.shape
        losses = np.empty(rows + columns)
        fill_node_costs(self._problem, image, np.empty(columns, np.int32), losses)
        return losses

    def _fused(self, best: Ints, image: Ints) -> Ints:
        evaluate_map(self._problem, self._search.pair.full_image(image))
        partition_crossover(self._problem, best, image)
        return image

    def _adopt(self, image: Ints) -> None:
        """Maps that tie with the best are kept too, so that the thread wanders across plateaus."""
        self._image = self._fused(self._search.best_image(), image)
        self._gain = self._search.offer_map(self._image)
        self._misfits = -1

    def _catch_up(self) -> None:
        if self._gain < self._search.best_gain:
            self._adopt(self._image)
        if self._misfits < 0:
            self._misfits = int(np.minimum(self._losses(self._image) * (2 / self._known.unit), 1).sum())
