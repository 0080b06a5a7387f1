"""Anneals a dense `Problem` of low degree by ejection chains.

The chain itself is in `ejection_chains`. `large.maps.chain_annealing` runs it too, but starts its chains
elsewhere: there nearly all nodes are placed well, so it draws among those that cost something. Here any node
may be misplaced, the relaxation gives hints, and the best map is cheap enough to copy whenever it is met.
"""

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.methods.auto.local.ejection_chains import Chain, ChainRules, draw_threshold, new_chain, try_chain
from solvers.model.problem import Adjacency, Problem, degree, gain_of, matched_to
from solvers.search.incumbent import Incumbent, gain_bound, offer_map, should_stop

# In a place's score, the edge gain grows by a random fraction up to the first, so that chains vary. It is
# divided by 1 plus the second for each edge by which the two degrees differ, as those edges will be lost.
_SCORE_NOISE, _DEGREE_PENALTY = 0.3, 0.1
# A uniform draw below the first takes a hint, if there are any. Below the second it mends an edge. The
# rest are random pairs, through which every map can be reached.
_HINT_BELOW, _MEND_BELOW = 0.4, 0.9
_TRIES_TO_FIND_LOST_EDGE = 4
_CHANCE_OF_KEPT_EDGE = 0.05  # that an edge is laid anew although it is kept, since its label may be wrong
# Offering a map evaluates it, and checking for a stop reads the clock.
_MOVES_PER_OFFER, _MOVES_PER_STOP_CHECK = 8192, 32


@inner(inline=True)
def _gain_at(problem: Problem, chain: Chain, i: int, k: int) -> float:
    """Return the gain of `i -> k`, with that of the edges from `i` to the nodes that are placed."""
    source, gain = problem.source, problem.node_gain[U(i), U(k)]
    for arc in range(U(source.start[U(i)]), U(source.start[U(i + 1)])):
        l = chain.image[U(source.neighbor[arc])]
        if l >= 0:
            gain += problem.edge_gain[U(source.kind[arc]), U(problem.target.kind_at[U(k), U(l)])]
    return gain


@inner(inline=True)
def _are_adjacent(graph: Adjacency, a: int, b: int) -> bool:
    return graph.kind_at[U(a), U(b)] != 0


@inner(inline=True)
def _node_gain_change(problem: Problem, chain: Chain, i: int, k: int) -> float:
    """Return what swapping `i` to `k` would change in the node gains alone."""
    gain, l, j = problem.node_gain, chain.image[U(i)], chain.preimage[U(k)]
    change = gain[U(i), U(k)] - (gain[U(i), U(l)] if l >= 0 else 0.0)
    if j >= 0:
        change += (max(0.0, gain[U(j), U(l)]) if l >= 0 else 0.0) - gain[U(j), U(k)]
    return change


@inner(inline=True)
def _rate_place(problem: Problem, chain: Chain, rng: Words, arc: int, other: int) -> float:
    """Score laying `arc` on the target's arc `other`, by the gains and by how close the degrees are."""
    source, target = problem.source, problem.target
    i, k = source.neighbor[U(arc)], target.neighbor[U(other)]
    edge = problem.edge_gain[U(source.kind[U(arc)]), U(target.kind[U(other)])]
    edge *= 1 + _SCORE_NOISE * random_unit(rng)
    edge /= 1 + _DEGREE_PENALTY * abs(degree(source, i) - degree(target, k))
    return _node_gain_change(problem, chain, i, k) + edge


# Longer and more patient chains move larger fragments, but leave time for fewer moves.
_RULES = ChainRules(
    gain_at=_gain_at,
    are_adjacent=_are_adjacent,
    rate_place=_rate_place,
    max_swaps=48,
    max_places=8,
    max_follower_degree=2**31,  # no limit
    max_loss=4.0,
    free_leaders=6,
    max_lag=0.0,
    spares_recovery=False,
)


@inner(inline=True)
def _propose(problem: Problem, chain: Chain, rng: Words, hints: IntMatrix) -> tuple[int, int]:
    """Draw the pair that starts a chain: a hint, a pair that would restore a lost edge, or any pair."""
    source, target, (n, m) = problem.source, problem.target, problem.node_gain.shape
    draw = random_unit(rng)
    if len(hints) and draw < _HINT_BELOW:
        hint = random_below(rng, len(hints))
        return signed(hints[hint, 0]), signed(hints[hint, 1])
    if draw < _MEND_BELOW and len(source.kind):
        for _ in range(_TRIES_TO_FIND_LOST_EDGE):
            j = random_below(rng, n)
            l = chain.image[U(j)]
            if l >= 0 and degree(source, j) and degree(target, l):
                i = source.neighbor[U(source.start[U(j)] + random_below(rng, degree(source, j)))]
                is_lost = chain.image[U(i)] < 0 or not _are_adjacent(target, l, chain.image[U(i)])
                if is_lost or random_unit(rng) < _CHANCE_OF_KEPT_EDGE:
                    k = target.neighbor[U(target.start[U(l)] + random_below(rng, degree(target, l)))]
                    return signed(i), signed(k)
    return random_below(rng, n), random_below(rng, m)


@inner(inline=True)
def _may_pay(problem: Problem, chain: Chain, i: int, k: int, unit: float) -> bool:
    """Return whether a chain from `i -> k` is worth trying, by the node gains and the degrees."""
    if chain.image[U(i)] == k:  # the swap would unmatch `i`
        return problem.node_gain[U(i), U(k)] < 0
    most_edges = min(degree(problem.source, i), degree(problem.target, k))
    return _node_gain_change(problem, chain, i, k) >= -unit * most_edges


@kernel(allocates=True)
def anneal_dense_chains(
    problem: Problem,
    incumbent: Incumbent,
    rng: Words,
    image: Ints,
    hints: IntMatrix,
    moves: int,
    unit: float,
    hot: float,
    cold: float,
) -> float:
    """Anneal from `image`, overwrite it with the best map met, offer that, and return its gain.

    `hints` has a promising pair of nodes in each row. The temperature falls geometrically from `hot` to
    `cold`, both in multiples of `unit`, a typical edge gain.
    """
    n, m = problem.node_gain.shape
    current = np.empty(n, np.int32)
    for i in range(n):
        current[i] = image[i] = matched_to(problem, image, i)
    chain = new_chain(current, m, _RULES.max_swaps, np.empty((0, 0), np.int32))
    gain = best = offered = gain_of(problem, image)
    optimal_gain = gain_bound(incumbent) - 2 * problem.rounding_error
    temperature, cooling = hot * unit, (cold / hot) ** (1 / moves)
    for move in range(1, moves + 1):
        temperature *= cooling
        if offered < best and (best >= optimal_gain or move % _MOVES_PER_OFFER == 0):
            offered = best
            offer_map(problem, incumbent, image)
        if move % _MOVES_PER_STOP_CHECK == 0 and should_stop(incumbent):
            break
        i, k = _propose(problem, chain, rng, hints)
        if not _may_pay(problem, chain, i, k, unit):
            continue
        threshold = draw_threshold(rng, temperature)
        change, _ = try_chain(problem, _RULES, chain, rng, move, i, k, threshold, unit)
        gain += change
        if gain > best + problem.rounding_error:
            best = gain
            for node in range(n):
                image[node] = chain.image[node]
    return offer_map(problem, incumbent, image)
