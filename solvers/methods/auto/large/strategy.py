"""Divides the threads between looking for better maps and for better bounds.

Where the costs leave each node few partners, all threads start on those candidates, which often settles the
pair. Then the first thread works on a proof, by the strongest methods that fit. The others look for better
maps, and join it once those have stopped coming and the bounds are close.
"""

import math
from collections.abc import Callable
from functools import cached_property
from threading import Event

import numpy as np

from solvers.methods.auto.large import size_limits
from solvers.methods.auto.large.best_partners import PartnerFinder
from solvers.methods.auto.large.bounds.column_generation import ColumnGeneration
from solvers.methods.auto.large.bounds.counts import counts_bound
from solvers.methods.auto.large.bounds.star_shapes import pair_shapes
from solvers.methods.auto.large.bounds.stars import (
    Stars,
    centre_duals,
    edge_gain_bound,
    solve_stars,
    tight_fraction,
)
from solvers.methods.auto.large.bounds.stars_in_blocks import StarsInBlocks, half_gains
from solvers.methods.auto.large.candidates.nearest import offer_nearest_map
from solvers.methods.auto.large.candidates.proof import CandidateProof, candidate_proof
from solvers.methods.auto.large.final_bound import round_final_bound
from solvers.methods.auto.large.handover import search_subproblem, search_without_callbacks
from solvers.methods.auto.large.maps.move_choice import MoveSelector
from solvers.methods.auto.large.maps.moves import SparseImprover
from solvers.methods.auto.large.maps.pair_profile import PairProfile
from solvers.methods.auto.large.subproblem import build_subproblem
from solvers.methods.auto.small_distances import SmallDistances
from solvers.methods.auto.strategy import MAX_RELAXATION_SIZE
from solvers.model.sparse.problem import SparseProblem
from solvers.requests.options import Options
from solvers.search.launch import Algorithm
from solvers.search.sparse_backend import SparseSearch
from solvers.search.state import Search

_SMALL_RELAXATION = 400_000  # variables and linking constraints; up to here the dense search starts at once
_DENSE_FACTOR = 4  # a graph is dense if its mean degree squared is above this many times its nodes
# A pair of nodes is tight if its star has less slack than this many typical edge gains. Where more than the
# second fraction are, most nodes look alike, and the dense relaxation is quicker than column generation.
_TIGHT_SLACK, _MAX_TIGHT_FRACTION = 0.5, 0.3
# Gaps between the bounds, in typical edge gains. Below the first, all threads join the dense search. Below
# the second, they join column generation.
_CLOSE_TO_PROOF, _FAR_FROM_PROOF = 4, 25
_HOPELESS_GAP_PER_NODE = 0.2  # above this, column generation gets nowhere if most nodes look alike
# Column generation ends after this many rounds with no progress; sooner if the dense search can take over.
_STALLED_ROUNDS, _STALLED_ROUNDS_BEFORE_HANDOVER = 8, 4
_ROUNDS_BEFORE_ROUNDING = 3  # until then the iterate is close to the map that it started from
# The candidates lose the other threads once their regions have met their limits so often, and then give way
# to the dense search if that fits.
_LIMITS_MET_BEFORE_MAPS, _LIMITS_MET_BEFORE_HANDOVER = 3, 6
_GAP_FOR_ONE_TREE = 1  # in typical edge gains; a wider gap closes faster region by region

# The next are in the `MoveSelector`'s units of work. This much must find no better map before a proof starts
# from the map, and before the threads that improve it join column generation.
_PATIENCE_BEFORE_PROOF, _PATIENCE_BEFORE_JOINING = 1e8, 5e8
_PATIENCE_PER_VARIABLE = 30  # before the dense search, so that a small problem waits less
# A proof starts after so many times that work in any case: with several threads, and with one.
_MAX_WAIT_IN_PATIENCES, _LONE_WAIT_IN_PATIENCES = 5, 30
_SHARE_KEPT_FOR_BOUND = 0.6  # it also starts once only this share of the time is left
_WORK_PER_NODE_PAIR = 40  # in a round of column generation
# If all threads generate columns, maps get this multiple of a round's work: far from a proof, and near one.
_MAP_WORK_WHEN_FAR, _MAP_WORK_WHEN_NEAR = 2, 0.1
# Passes for the stars may last to the end. So a lone thread gives the map this much work for each pair of
# nodes, after `_PAIRS_SCANNED_FIRST`, which take some seconds and bring most of the bound.
_MAP_WORK_PER_SCANNED_PAIR, _PAIRS_SCANNED_FIRST = 0.5, 4e8
_POLL_SECONDS = 0.005  # how late a waiting thread may notice a stop


def run(problem: SparseProblem, search: SparseSearch, options: Options) -> None:
    """Search a sparse problem until it is solved or stopped. Raise the error of a callback that failed."""
    search.pair.callback.is_late = lambda: search.should_stop
    try:
        LargeGraphStrategy(search).run()
    finally:
        search.pair.callback.is_late = lambda: False
    search.pair.callback.raise_error()


def finish(search: SparseSearch) -> None:
    """Round the last bound. If reading the graphs took all of the time, make a map by coordinates."""
    if np.count_nonzero(search.best_image() >= 0) <= len(search.pair.anchors):
        offer_nearest_map(search)
    round_final_bound(search)


def improve_maps(search: SparseSearch) -> None:
    """Look for better maps on all threads until the search stops. Another worker sees to the bound."""
    search.fill_node_table()
    profile, selector = PairProfile(search), MoveSelector()

    def work(thread: int) -> None:
        improver = SparseImprover(search, profile, selector, thread)
        if not search.maps_found:
            improver.first_map()
        while not search.should_stop:
            improver.step()

    search.pair.callback.is_late = lambda: search.should_stop
    search.in_parallel(work)


class LargeGraphStrategy:
    """Holds what the threads of one search share, and decides what each does next."""

    def __init__(self, search: SparseSearch) -> None:
        self._search, self._pair = search, search.pair
        self._node_bound, edge_bound = counts_bound(self._pair)
        search.offer_callback_free_bound(self._node_bound + edge_bound - self._pair.anchors_gain)
        self._profile, self._selector = PairProfile(search), MoveSelector()
        self._improvers: list[SparseImprover] = []  # by thread, once the candidates have not settled the pair
        self._small_distances = SmallDistances(
            search, self._profile.unit, lambda image: self._extender.complete(image)
        )
        self._has_first_map, self._proof_over = Event(), Event()
        self._joined = [Event() for _ in range(search.threads)]  # set as a thread makes way for the proof
        self._may_join: Callable[[], bool] = lambda: False
        self._candidates: CandidateProof | None = None
        self._work_due = 0.0  # to the map, while all threads work on the proof

    def run(self) -> None:
        search = self._search
        if size_limits.has_slow_edges(search):
            search_without_callbacks(search)
        maps_given = search.maps_found
        self._small_distances.begin()
        self._open_with_candidates()
        # A large pair with coordinates gets no map from its candidates only where time is short.
        if search.maps_found == maps_given and (search.should_stop or not size_limits.fits_tables(search)):
            offer_nearest_map(search)
        # A search that is stopped at once still makes a first map, if need be by labels.
        if not search.should_stop or search.maps_found == maps_given:
            search.fill_node_table()
            self._improvers = [self._new_improver(thread) for thread in range(search.threads)]
            search.in_parallel(self._work)

    def _new_improver(self, stream: int) -> SparseImprover:
        return SparseImprover(self._search, self._profile, self._selector, stream)

    @cached_property
    def _extender(self) -> SparseImprover:
        """Return the improver that completes the partial maps of the searches for small distances."""
        return self._new_improver(self._search.threads)

    def _open_with_candidates(self) -> None:
        """Work on the candidates, if they suit the pair, until local search would do more for it."""
        search = self._search
        if search.should_stop or search.frontier is not None:  # subtrees are the dense search's
            return
        self._candidates = proof = candidate_proof(search, self._profile.unit, self._profile.partner_finder)
        while proof and proof.is_promising and proof.limits_met < _LIMITS_MET_BEFORE_MAPS:
            proof.advance(search.threads)

    def _assist_with_candidates(self) -> None:
        """Work on the regions of a small pair with coordinates until the dense search is near a proof."""
        proof = candidate_proof(self._search, self._profile.unit, beside_dense=True)
        while proof and proof.is_promising and self._gap() > _GAP_FOR_ONE_TREE:
            proof.advance(threads=1)

    def _work(self, thread: int) -> None:
        """Do one thread's part. The second thread makes the first map, or the first if it is alone."""
        search = self._search
        if thread == min(1, search.threads - 1):
            self._improvers[thread].first_map()
            self._improve(thread, lambda: self._selector.work > 0)
            self._has_first_map.set()
        if thread == 0:
            self._small_distances.keep_up()
            self._prove()
            self._proof_over.set()
        else:
            self._wait_for(self._has_first_map, search)
            if thread == 1 and not (self._candidates or search.should_stop):
                self._assist_with_candidates()
            self._improve(thread, lambda: self._may_join() and not self._proof_over.is_set())
            # The proof starts threads of its own. This one joins it by leaving its core to one of those.
            self._joined[thread].set()
            self._wait_for(self._proof_over, search)
        self._improve(thread)

    def _improve(self, thread: int, is_done: Callable[[], bool] = lambda: False) -> None:
        while not (self._search.should_stop or is_done()):
            before = self._selector.work
            self._improvers[thread].step()
            self._small_distances.keep_up(self._selector.work - before)

    def _improve_until_idle(self, patience: float) -> None:
        """Improve the map on the first thread until `patience` work has found no better one.

        Real-valued gains may keep coming for ever, so the wait is limited. It is short if another thread goes
        on with the map.
        """
        search, selector = self._search, self._selector
        self._wait_for(self._has_first_map, search)
        if search.threads > 1:
            max_work = _MAX_WAIT_IN_PATIENCES * patience
        else:
            max_work = selector.work + _LONE_WAIT_IN_PATIENCES * patience
        min_seconds = _SHARE_KEPT_FOR_BOUND * search.seconds_left if search.seconds_left < math.inf else 0
        self._improve(
            0,
            lambda: (
                selector.is_idle(patience) or selector.work > max_work or search.seconds_left < min_seconds
            ),
        )

    def _wait_for(self, event: Event, search: Search) -> None:
        """Wait until `event` is set or `search` stops."""
        while not (search.should_stop or event.wait(_POLL_SECONDS)):
            pass

    def _gap(self) -> float:
        """Return the gap between the bound and the best map, in typical edge gains."""
        return (self._search.bound - self._search.best_gain) / self._profile.unit

    def _prove(self) -> None:
        """Run the stars, column generation and the dense search in turn, as far as each fits."""
        search = self._search
        if search.should_stop:
            return
        if self._candidates and self._candidates.is_exact:
            return self._prove_on_candidates(self._candidates)
        stars = self._offer_stars()
        self._wait_for(self._has_first_map, search)
        size = size_limits.relaxation_size(search)
        is_dense = self._profile.mean_degree**2 > _DENSE_FACTOR * min(search.shape)
        has_subtrees = search.frontier is not None  # from a checkpoint of the dense search
        if (
            stars
            and size > _SMALL_RELAXATION
            and not has_subtrees
            and size_limits.can_generate_columns(search)
        ):
            self._generate_columns(stars, may_hand_over=size < MAX_RELAXATION_SIZE)
        if size < MAX_RELAXATION_SIZE or (is_dense and size < math.inf):
            self._hand_over(min(_PATIENCE_PER_VARIABLE * size, _PATIENCE_BEFORE_PROOF), is_dense)
        elif self._candidates:
            self._prove_on_candidates(self._candidates)

    def _prove_on_candidates(self, proof: CandidateProof) -> None:
        """Go on with the candidates, and in the end hand over to the dense search if that fits."""
        search, selector = self._search, self._selector
        self._wait_for(self._has_first_map, search)
        fits = size_limits.relaxation_size(search) < MAX_RELAXATION_SIZE
        self._may_join = lambda: selector.is_idle(_PATIENCE_BEFORE_JOINING)
        while not (search.should_stop or proof.is_exhausted):
            if fits and proof.limits_met >= _LIMITS_MET_BEFORE_HANDOVER:
                break
            threads = 1 + sum(event.is_set() for event in self._joined)
            work = proof.advance(threads)
            if threads == search.threads:
                self._improve_for(work * (_MAP_WORK_WHEN_NEAR if proof.is_promising else _MAP_WORK_WHEN_FAR))
        if fits:
            self._hand_over(0, is_dense=False)

    def _offer_stars(self) -> Stars | None:
        """Offer the bound of the stars, and return their tables if those fit."""
        search, pair, finder = self._search, self._pair, self._profile.partner_finder
        pairings = pair_shapes(search.problem, search.incumbent)
        if stars := pairings and solve_stars(search.problem, pairings, search.incumbent):
            search.offer_callback_free_bound(stars.bound)
            return stars
        if pairings and not finder:
            node_bound = self._node_bound + pair.loops_removal - pair.anchors_gain
            search.offer_callback_free_bound(node_bound + edge_gain_bound(pairings, search.incumbent))
        if finder or (not self._candidates and size_limits.can_scan_all_labels(search)):
            map_work = _MAP_WORK_PER_SCANNED_PAIR if search.threads == 1 else 0
            self._work_due = -map_work * _PAIRS_SCANNED_FIRST
            halves = half_gains(search, pairings)
            in_blocks = StarsInBlocks(search, finder or PartnerFinder(search), halves, self._profile.unit)
            in_blocks.solve(after_block=lambda pairs: self._improve_for(map_work * pairs))
            self._work_due = 0.0
        return None

    def _generate_columns(self, stars: Stars, may_hand_over: bool) -> None:
        """Run rounds of column generation until the bound stops falling, unless it has no prospects."""
        search, selector, unit = self._search, self._selector, self._profile.unit
        centre_duals(stars, search.incumbent)
        nodes_look_alike = tight_fraction(stars, _TIGHT_SLACK * unit) > _MAX_TIGHT_FRACTION
        if nodes_look_alike and may_hand_over:
            return
        # The working set starts from the best map, and a poor one makes it grow.
        self._improve_until_idle(_PATIENCE_BEFORE_PROOF if nodes_look_alike or search.threads == 1 else 0)
        is_hopeless = nodes_look_alike and self._gap() > _HOPELESS_GAP_PER_NODE * min(search.shape)
        if is_hopeless or not size_limits.can_generate_columns(search):
            return
        generation = ColumnGeneration(search, stars, unit)
        self._may_join = lambda: selector.is_idle(_PATIENCE_BEFORE_JOINING) and self._gap() < _FAR_FROM_PROOF
        rounds = _STALLED_ROUNDS_BEFORE_HANDOVER if may_hand_over else _STALLED_ROUNDS
        while not (search.should_stop or generation.has_stalled(rounds)):
            generation.threads = 1 + sum(event.is_set() for event in self._joined)
            generation.tighten()
            if len(generation.bounds) > _ROUNDS_BEFORE_ROUNDING and not search.should_stop:
                self._improvers[0].complete(generation.rounded())
            if generation.threads == search.threads:
                multiple = _MAP_WORK_WHEN_FAR if self._gap() > _FAR_FROM_PROOF else _MAP_WORK_WHEN_NEAR
                self._work_due = 0.0  # at least one move after each round
                self._improve_for(multiple * _WORK_PER_NODE_PAIR * math.prod(search.shape))

    def _improve_for(self, work: float) -> None:
        """Give the map this much work on the first thread, less what earlier moves took beyond theirs."""
        selector = self._selector
        self._work_due += work
        while self._work_due > 0 and not self._search.should_stop:
            before = selector.work
            self._improvers[0].step(max_work=self._work_due)
            self._work_due -= selector.work - before

    def _hand_over(self, patience: float, is_dense: bool) -> None:
        """Run the dense search, which can finish a proof, and whose tables anneal a dense graph the best."""
        search = self._search
        self._improve_until_idle(patience)
        self._may_join = lambda: (
            (is_dense and self._selector.work > _PATIENCE_BEFORE_JOINING) or self._gap() < _CLOSE_TO_PROOF
        )
        if search.should_stop:
            return
        subproblem = build_subproblem(search, fixed=self._pair.problem_image([]))
        if subproblem is not None:
            search_subproblem(
                search,
                subproblem,
                lambda thread, inner: self._wait_for(self._joined[thread], inner),
                self._small_distances,
            )


ALGORITHM = Algorithm(run, finish=finish)  # type: ignore[arg-type]
