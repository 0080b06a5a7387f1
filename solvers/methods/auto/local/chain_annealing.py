"""Simulated annealing for sparse graphs, whose moves carry a node's surroundings along with it.

A good map of sparse graphs is a few connected fragments, and moving one node of a fragment loses all its
edges. So a move puts one node in a new place, draws its neighbours after it breadth first, and keeps the
best prefix of those swaps.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints, Longs, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.model.problem import Problem, degree, gain_of, matched_to
from solvers.search.incumbent import Incumbent, gain_bound, offer_map, should_stop

_MAX_SWAPS = 48
_MAX_PLACES = 8  # tried for one follower, so that hubs stay cheap
_DEEPEST_LOSS = 4.0  # in edges; a move that is this far below its floor is given up
_PATIENT_LEADERS = 6  # after these, a move goes on only while it improves


class Chain(NamedTuple):
    image: Ints
    preimage: Ints
    placed_by: Longs  # the last move that put a node in its place; that move leaves it there
    log: IntMatrix  # the current move's swaps: who moved, from where, and who was displaced from where


@inner(inline=True)
def _gain_at(problem: Problem, image: Ints, i: int, k: int) -> float:
    """What `i` gains at `k`, with its edges to the nodes that are placed."""
    source, gain = problem.source, problem.node_gain[U(i), U(k)]
    for arc in range(U(source.start[U(i)]), U(source.start[U(i + 1)])):
        l = image[U(source.neighbor[arc])]
        if l >= 0:
            gain += problem.edge_gain[U(source.kind[arc]), U(problem.target.kind_at[U(k), U(l)])]
    return gain


@inner(inline=True)
def _swap(problem: Problem, walk: Chain, entry: int, i: int, k: int) -> float:
    """`i` takes `k`, whose owner takes the old place of `i` if that pays. At `k` already, `i` lets go."""
    image, preimage = walk.image, walk.preimage
    l, j, change = image[U(i)], preimage[U(k)], 0.0
    walk.log[entry, 0], walk.log[entry, 1], walk.log[entry, 2], walk.log[entry, 3] = i, l, j, k
    if l >= 0:
        change -= _gain_at(problem, image, i, l)
        image[U(i)] = preimage[U(l)] = -1
    if j == i:
        return change
    if j >= 0:
        change -= _gain_at(problem, image, j, k)
        image[U(j)] = -1
    change += _gain_at(problem, image, i, k)
    image[U(i)], preimage[U(k)] = k, i
    if j >= 0 and l >= 0:
        gain = _gain_at(problem, image, j, l)
        if gain >= 0:
            image[U(j)], preimage[U(l)] = l, j
            change += gain
    return change


@inner(inline=True)
def _undo(walk: Chain, entry: int) -> None:
    i, l, j, k = walk.log[entry, 0], walk.log[entry, 1], walk.log[entry, 2], walk.log[entry, 3]
    walk.image[U(i)], walk.preimage[U(k)] = l, j
    if l >= 0:
        walk.preimage[U(l)] = i
    if j >= 0:
        walk.image[U(j)] = k


@inner(inline=True)
def _node_change(problem: Problem, walk: Chain, i: int, k: int) -> float:
    """What a swap changes in node gains alone."""
    gain, l, j = problem.node_gain, walk.image[U(i)], walk.preimage[U(k)]
    change = gain[U(i), U(k)] - (gain[U(i), U(l)] if l >= 0 else 0.0)
    if j >= 0:
        change += (max(0.0, gain[U(j), U(l)]) if l >= 0 else 0.0) - gain[U(j), U(k)]
    return change


@inner(inline=True)
def _place_beside(problem: Problem, walk: Chain, rng: Words, move: int, leader: int, arc: int) -> int:
    """The neighbour of the leader's image that best suits the node at the end of `arc`, or -1."""
    source, target = problem.source, problem.target
    node, at = source.neighbor[U(arc)], walk.image[U(leader)]
    best, choice = 0.0, -1
    first, places = signed(target.start[U(at)]), degree(target, at)
    if places > _MAX_PLACES:
        first, places = first + random_below(rng, places - _MAX_PLACES + 1), _MAX_PLACES
    for other in range(U(first), U(first + places)):
        k = target.neighbor[other]
        owner = walk.preimage[U(k)]
        if owner >= 0 and (walk.placed_by[U(owner)] == move or source.kind_at[U(leader), U(owner)]):
            continue
        unlike = abs(degree(source, node) - degree(target, k))
        edge = problem.edge_gain[U(source.kind[U(arc)]), U(target.kind[other])]
        score = _node_change(problem, walk, node, k) + edge * (1 + 0.3 * random_unit(rng)) / (
            1 + 0.1 * unlike
        )
        if score > best:
            best, choice = score, k
    return choice


@inner(inline=True)
def _move(
    problem: Problem, walk: Chain, rng: Words, move: int, i: int, k: int, floor: float, unit: float
) -> float:
    """Move `i` to `k` with its followers, and undo all unless some prefix changes the gain by `floor`."""
    source, target = problem.source, problem.target
    change = best = _swap(problem, walk, 0, i, k)
    walk.placed_by[U(i)] = move
    swaps = kept = 1
    led = 0 if walk.image[U(i)] >= 0 else 1
    while led < swaps < _MAX_SWAPS and change > floor - _DEEPEST_LOSS * unit and best <= 0:
        leader = walk.log[led, 0]
        led += 1
        for arc in range(U(source.start[U(leader)]), U(source.start[U(leader + 1)])):
            node = source.neighbor[arc]
            at = walk.image[U(node)]
            if walk.placed_by[U(node)] == move or swaps == _MAX_SWAPS:
                continue
            if at >= 0 and target.kind_at[U(walk.image[U(leader)]), U(at)]:
                continue
            place = _place_beside(problem, walk, rng, move, leader, arc)
            if place >= 0:
                change += _swap(problem, walk, swaps, node, place)
                walk.placed_by[U(node)] = move
                swaps += 1
                if change >= best:
                    best, kept = change, swaps
        if led > _PATIENT_LEADERS and change < best:
            break
    if best < floor:
        best, kept = 0.0, 0
    for entry in range(swaps - 1, kept - 1, -1):
        _undo(walk, entry)
    return best


@inner(inline=True)
def _propose(problem: Problem, walk: Chain, rng: Words, hints: IntMatrix) -> tuple[int, int]:
    """A hint, a pair at random, or mostly the pair that would mend a broken edge."""
    source, target, (n, m) = problem.source, problem.target, problem.node_gain.shape
    draw = random_unit(rng)
    if len(hints) and draw < 0.4:
        hint = random_below(rng, len(hints))
        return signed(hints[hint, 0]), signed(hints[hint, 1])
    if draw < 0.9 and len(source.kind):
        for _ in range(4):
            near = random_below(rng, n)
            at = walk.image[U(near)]
            if at >= 0 and degree(source, near) and degree(target, at):
                i = source.neighbor[U(source.start[U(near)] + random_below(rng, degree(source, near)))]
                if (
                    walk.image[U(i)] < 0
                    or not target.kind_at[U(at), U(walk.image[U(i)])]
                    or random_unit(rng) < 0.05
                ):
                    k = target.neighbor[U(target.start[U(at)] + random_below(rng, degree(target, at)))]
                    return signed(i), signed(k)
    return random_below(rng, n), random_below(rng, m)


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
    """Offer the best map met on the way from `image`, which is overwritten with it. Returns its gain.

    `hints` has a promising pair of nodes in each row. Temperatures count in `unit`, a typical edge gain.
    """
    n, m = problem.node_gain.shape
    walk = Chain(
        np.empty(n, np.int32),
        np.empty(m, np.int32),
        np.zeros(n, np.int64),
        np.empty((_MAX_SWAPS, 4), np.int32),
    )
    for k in range(m):
        walk.preimage[k] = -1
    for i in range(n):
        walk.image[i] = image[i] = matched_to(problem, image, i)
        if image[i] >= 0:
            walk.preimage[image[i]] = i
    gain = best = offered = gain_of(problem, image)
    enough = gain_bound(incumbent) - 2 * problem.rounding_error
    heat, cooling = hot * unit, (cold / hot) ** (1 / moves)
    for move in range(1, moves + 1):
        heat *= cooling
        if offered < best and (best >= enough or move % 8192 == 0):
            offered = best
            offer_map(problem, incumbent, image)
        if move % 32 == 0 and should_stop(incumbent):
            break
        i, k = _propose(problem, walk, rng, hints)
        if walk.image[U(i)] == k:
            if problem.node_gain[U(i), U(k)] >= 0:
                continue
        elif _node_change(problem, walk, i, k) < -unit * min(
            degree(problem.source, i), degree(problem.target, k)
        ):
            continue
        gain += _move(problem, walk, rng, move, i, k, heat * np.log(random_unit(rng) + 1e-9), unit)
        if gain > best + problem.rounding_error:
            best = gain
            for node in range(n):
                image[node] = walk.image[node]
    return offer_map(problem, incumbent, image)
