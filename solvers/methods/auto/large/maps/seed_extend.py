"""Completes a map by seed and extend: first nodes whose colour is unique in both graphs, then neighbours.

The free neighbours of matched nodes wait in a heap, and the one whose best place is the most certain is
matched next. Where places tie, as in a mesh, the distances from each to the matched nodes decide. In arrays
over both graphs, the target's nodes are numbered after the source's.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints, U, Words, signed
from solvers.kernels.heap import Heap, new_heap, pop, push
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.methods.auto.large.maps.places import NO_GAIN, PlaceList, find_places, new_place_list
from solvers.methods.auto.large.maps.similarity import LABEL_LEVEL, NodeDescriptors, similarity
from solvers.model.sparse.costs_on_demand import removal_of
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, degree, node_gain
from solvers.search.incumbent import Incumbent, should_stop

# Scores are in typical edge gains. These weigh the similarity of two nodes, each edge to a matched node that
# their pair would lose, and each matched node that is equally far from both.
_SIMILARITY_WEIGHT, _LOST_EDGE_WEIGHT, _DISTANCE_WEIGHT = 2.0, 0.25, 0.5
_CLEAR_LEAD = 1.0  # a greater lead over the next place adds no certainty, unless many neighbours are matched
_TIED_LEAD = 0.25  # below this lead, distances are compared
# Comparing distances is slow. It is done for so many places, this close to the best, and so often for a node.
_MAX_RIVALS, _RIVAL_RANGE, _MAX_COMPARISONS = 6, 0.75, 3
_TIE_PENALTY = 0.01  # on a node's certainty for each comparison that left a tie, so that others go first
_MIN_CERTAINTY = 1.6  # while seeds are left, less certain nodes wait
_CERTAINTY_TOLERANCE = 0.05  # a node whose certainty has fallen by less keeps its turn
_RATE_AGAIN_FACTOR = 1.25  # by which a node's matched neighbours must grow, so that hubs are rated seldom
_AGE_BONUS = 1e-9  # among equals the node that has waited longest goes first, which keeps the front compact
_POPS_PER_STOP_CHECK = 64

# The columns of `GrowthState.rating`: a node's matched neighbours when it was last rated, the version of its
# valid entry in the heap, and how often its distances have been compared since its neighbours changed.
_RATED_AT, _VERSION, _COMPARISONS = range(3)
_AWAITS_RATING = 1 << 30  # as `_RATED_AT`
# The entries of `GrowthState.counters`: breadth-first searches made, and pairs matched.
_SEARCHES, _MATCHES = range(2)
# The columns of the table of free nodes by colour: their numbers in each graph, and the target's first.
_IN_SOURCE, _IN_TARGET, _FIRST_PLACE = range(3)


class GrowthOptions(NamedTuple):
    """Holds the settings of one run of `seed_and_extend`."""

    unit: float  # a typical edge gain
    noise: float  # the most that is added to a score at random
    reach: int  # the free nodes that a search for distances may visit; with 0, distances are not compared
    seeds: int  # how many are matched before they are extended; a single one has no rival to clash with
    seeds_early: bool  # whether seeds are matched before the given pairs have been extended to the end


class GrowthState(NamedTuple):
    """Holds the partial map, and the nodes that wait to be matched."""

    image: Ints
    preimage: Ints
    matched_neighbours: Ints  # by node of either graph, as are the next two
    seen_by: Ints  # the last breadth-first search that met it
    distance: Ints  # from that search's root
    rating: IntMatrix  # by source node
    queue: Ints
    counters: Ints
    heap: Heap  # by certainty; an item has a version in its high 32 bits, and a source node in the low
    candidates: PlaceList
    rng: Words


@inner
def _search_distances(
    graph: SparseAdjacency,
    partner: Ints,
    offset: int,
    root: int,
    reach: int,
    earlier: int,
    state: GrowthState,
) -> int:
    """Search breadth first from `root` through free nodes, for the distances of the matched nodes around.

    In the source (`offset` 0), note each distance at the matched node's partner. In the target, return how
    many matched nodes are as far as the search `earlier` noted, and further than one edge.
    """
    seen_by, distance, queue, n = state.seen_by, state.distance, state.queue, len(state.image)
    state.counters[_SEARCHES] += 1
    search, done, count, agreeing = state.counters[_SEARCHES], 0, 1, 0
    seen_by[offset + root], distance[offset + root], queue[0] = search, 0, root
    while done < count and count + degree(graph, queue[done]) <= reach:
        node = queue[done]
        done += 1
        for arc in range(U(graph.start[node]), U(graph.start[node + 1])):
            far, steps = graph.neighbor[arc], distance[offset + node] + 1
            if partner[far] < 0:
                if seen_by[offset + far] != search:
                    seen_by[offset + far], distance[offset + far], queue[count] = search, steps, far
                    count += 1
            elif offset == 0:
                if seen_by[n + partner[far]] != search:
                    seen_by[n + partner[far]], distance[n + partner[far]] = search, steps
            elif seen_by[partner[far]] != search:
                seen_by[partner[far]] = search  # at the partner, since the node's own entry holds `earlier`
                if steps > 1 and seen_by[offset + far] == earlier and distance[offset + far] == steps:
                    agreeing += 1
    return agreeing


@inner
def _rate(
    problem: SparseProblem,
    descriptors: NodeDescriptors,
    options: GrowthOptions,
    state: GrowthState,
    i: int,
    by_distances: bool,
) -> tuple[int, float, float]:
    """Return the best free place for `i` (or -1), its score, and its lead over the next best."""
    source, target, n = problem.source, problem.target, len(state.image)
    gains, places = state.candidates.gain, state.candidates.places
    count = find_places(problem, False, state.image, i, random_below(state.rng, 1 << 20), state.candidates)
    deletion, top_gain = removal_of(problem.on_demand, source.first_label + source.label[i]), 0.0
    for at in range(count):
        top_gain = max(top_gain, gains[places[at]] if state.preimage[places[at]] < 0 else 0.0)
    # Move the places that are worth a score to the front, and put their scores in `gains`.
    kept, best = 0, -np.inf
    for at in range(count):
        k = places[at]
        edges, gains[k] = gains[k], 0.0
        if state.preimage[k] >= 0 or edges < top_gain / 2 - options.unit:
            continue
        gain = edges + node_gain(problem, i, k)
        if gain <= 0 or edges < NO_GAIN:
            continue
        # Without the two removals, the node gain is minus the cost of the substitution.
        gain -= deletion + removal_of(problem.on_demand, target.first_label + target.label[k])
        # Each edge to a matched node counts as lost, at `i` and at `k`, and the kept ones are given back.
        score = (gain + 2 * _LOST_EDGE_WEIGHT * edges) / options.unit
        score += _SIMILARITY_WEIGHT * (similarity(descriptors, i, n + k) - 0.5)
        score -= _LOST_EDGE_WEIGHT * (state.matched_neighbours[i] + state.matched_neighbours[n + k])
        places[kept], gains[k] = k, score + options.noise * random_unit(state.rng)
        kept += 1
        best = max(best, gains[k])
    source_search, rivals, min_rival_score = 0, 0, best - _RIVAL_RANGE
    if by_distances:
        _search_distances(source, state.image, 0, i, options.reach, 0, state)
        source_search = state.counters[_SEARCHES]
    choice, best, second = -1, -np.inf, -np.inf
    for at in range(kept):
        k = places[at]
        score, gains[k] = gains[k], 0.0
        if by_distances and score > min_rival_score and rivals < _MAX_RIVALS:
            rivals += 1
            agreeing = _search_distances(target, state.preimage, n, k, options.reach, source_search, state)
            score += _DISTANCE_WEIGHT * agreeing
        if score > best:
            choice, best, second = k, score, best
        else:
            second = max(second, score)
    return choice, best, best - second


@inner(inline=True)
def _certainty(state: GrowthState, i: int, score: float, lead: float) -> float:
    """Return the priority of `i`: its lead plus half its score, capped so that neither suffices alone."""
    cap = _CLEAR_LEAD * max(1.0, state.matched_neighbours[i] / 2)
    return min(score, 1 + lead + cap) / 2 + min(lead, cap) - _AGE_BONUS * state.counters[_MATCHES]


@inner(inline=True)
def _enqueue(state: GrowthState, i: int, certainty: float) -> None:
    """Push `i` on the heap, and make its earlier entries invalid."""
    state.rating[i, _VERSION] += 1
    push(state.heap, certainty, signed(state.rating[i, _VERSION]) << 32 | i)


@inner
def _match(problem: SparseProblem, state: GrowthState, i: int, k: int) -> None:
    """Match `i` to `k`, and push on top of the heap the free neighbours that are due to be rated again."""
    source, target, n = problem.source, problem.target, len(state.image)
    state.image[i], state.preimage[k] = k, i
    state.counters[_MATCHES] += 1
    for arc in range(U(target.start[k]), U(target.start[k + 1])):
        state.matched_neighbours[n + target.neighbor[arc]] += 1
    for arc in range(U(source.start[i]), U(source.start[i + 1])):
        j = source.neighbor[arc]
        state.matched_neighbours[j] += 1
        is_due = state.matched_neighbours[j] >= _RATE_AGAIN_FACTOR * state.rating[j, _RATED_AT]
        if state.image[j] < 0 and is_due:
            state.rating[j, _RATED_AT], state.rating[j, _COMPARISONS] = _AWAITS_RATING, 0
            _enqueue(state, j, np.inf)


@inner
def _extend(
    problem: SparseProblem,
    descriptors: NodeDescriptors,
    options: GrowthOptions,
    state: GrowthState,
    min_certainty: float,
    incumbent: Incumbent,
) -> None:
    """Match the waiting nodes, the most certain first, until none has `min_certainty`.

    A node is rated again as it leaves the heap, and goes back if another is now more certain.
    """
    heap, rating, pops = state.heap, state.rating, 0
    while heap.items[0] and heap.keys[1] >= min_certainty:  # the heap's size, and its greatest key
        pops += 1
        if pops % _POPS_PER_STOP_CHECK == 0 and should_stop(incumbent):
            return
        expected, item = heap.keys[1], pop(heap)
        i = item & 0xFFFFFFFF
        if state.image[i] >= 0 or item >> 32 != rating[i, _VERSION]:
            continue
        k, score, lead = _rate(problem, descriptors, options, state, i, False)
        rating[i, _RATED_AT] = state.matched_neighbours[i]
        waits = False
        # Distances are compared only once it is the node's turn, and not at its first rating.
        if k >= 0 and lead < _TIED_LEAD and options.reach and expected < np.inf:
            k, score, lead = _rate(problem, descriptors, options, state, i, True)
            rating[i, _COMPARISONS] += 1
            waits = lead < _TIED_LEAD and rating[i, _COMPARISONS] < _MAX_COMPARISONS
        if k < 0:
            continue
        certainty = _certainty(state, i, score, lead)
        if waits:
            certainty -= _TIE_PENALTY * rating[i, _COMPARISONS]
        elif certainty < expected - _CERTAINTY_TOLERANCE:
            waits = certainty < min_certainty or (heap.items[0] > 0 and certainty < heap.keys[1])
        if waits:
            _enqueue(state, i, certainty)
        else:
            _match(problem, state, i, k)


@inner
def _list_free_nodes(state: GrowthState, colour: Ints, free: IntMatrix, next_place: Ints) -> None:
    """Count each colour's free nodes in `free`, and link the target's into lists through `next_place`."""
    n = len(state.image)
    for node in range(len(colour)):
        if (state.image[node] if node < n else state.preimage[node - n]) < 0:
            free[colour[node], _IN_SOURCE] = free[colour[node], _IN_TARGET] = 0
            free[colour[node], _FIRST_PLACE] = -1
    for i in range(n):
        free[colour[i], _IN_SOURCE] += state.image[i] < 0
    for k in range(len(state.preimage)):
        if state.preimage[k] < 0:
            own = colour[n + k]
            free[own, _IN_TARGET] += 1
            next_place[k], free[own, _FIRST_PLACE] = free[own, _FIRST_PLACE], k


@inner(inline=True)
def _first_free_place(state: GrowthState, colour: int, free: IntMatrix, next_place: Ints) -> int:
    """Return the first target node of this colour that is still free, or -1. Drop those before it."""
    k = signed(free[colour, _FIRST_PLACE])
    while k >= 0 and state.preimage[k] >= 0:
        k = signed(next_place[k])
    free[colour, _FIRST_PLACE] = k
    return k


@kernel(allocates=True)
def seed_and_extend(
    problem: SparseProblem,
    descriptors: NodeDescriptors,
    options: GrowthOptions,
    incumbent: Incumbent,
    rng: Words,
    image: Ints,
) -> None:
    """Complete `image`, which must hold no forbidden pair. Once stopped, it only pairs nodes by label."""
    n, m, levels = len(image), len(problem.target.label), len(descriptors.colours_by_level)
    state = GrowthState(
        image=np.empty(n, np.int32),
        preimage=np.empty(m, np.int32),
        matched_neighbours=np.zeros(n + m, np.int32),
        seen_by=np.zeros(n + m, np.int32),
        distance=np.zeros(n + m, np.int32),
        rating=np.zeros((n, 3), np.int32),
        queue=np.empty(options.reach + 1, np.int32),
        counters=np.zeros(2, np.int32),
        heap=new_heap(n + len(problem.source.kind)),
        candidates=new_place_list(m),
        rng=rng,
    )
    for k in range(m):
        state.preimage[k] = -1
    for i in range(n):
        state.image[i] = image[i]
    for i in range(n):
        if image[i] >= 0:
            _match(problem, state, i, image[i])
    free, next_place = np.zeros((n + m, 3), np.int32), np.empty(m, np.int32)
    _extend(
        problem, descriptors, options, state, _MIN_CERTAINTY if options.seeds_early else -np.inf, incumbent
    )
    # Two passes go from the deepest colours to the shallowest. In the first a seed's colour must be unique
    # among the free nodes. In the second, after even the uncertain nodes are matched, any equal colours do.
    for turn in range(2 * levels):
        level, only_unique = levels - 1 - turn % levels, turn < levels
        if state.counters[_MATCHES] == min(n, m) or (level > LABEL_LEVEL and should_stop(incumbent)):
            continue
        min_certainty = _MIN_CERTAINTY if only_unique and level > 0 and options.seeds > 1 else -np.inf
        colour, start, seeds = descriptors.colours_by_level[level], random_below(rng, n), 0
        _list_free_nodes(state, colour, free, next_place)
        for at in range(start, start + n):
            i = at if at < n else at - n
            own = colour[i]
            if state.image[i] >= 0 or (
                only_unique and not free[own, _IN_SOURCE] == free[own, _IN_TARGET] == 1
            ):
                continue
            k = _first_free_place(state, own, free, next_place)
            if k >= 0 and node_gain(problem, i, k) >= 0:
                _match(problem, state, i, k)
                seeds += 1
                if (not only_unique or seeds % options.seeds == 0) and not should_stop(incumbent):
                    _extend(problem, descriptors, options, state, min_certainty, incumbent)
        _extend(problem, descriptors, options, state, min_certainty, incumbent)
    for i in range(n):
        image[i] = state.image[i]
