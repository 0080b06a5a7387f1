"""Builds and tries one ejection chain: a move of a node that takes its neighbours along.

A good map of sparse graphs consists of a few connected fragments, and moving one node out of a fragment loses
all its edges. So a chain swaps one node into a new place, then swaps its neighbours into places beside it,
breadth first, and keeps the best prefix of those swaps. A *place* is a node of the target. A *leader* is a
node that the chain has moved, and its *followers* are the neighbours that move after it.

This code serves the dense `Problem` (`local.chain_annealing`) and the `SparseProblem`
(`large.maps.chain_annealing`). It reads only the adjacency lists, which both have, and leaves the rest to the
caller's `ChainRules`. Those are constants in each caller, so that their functions are called directly.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints, Longs, U, Words, signed
from solvers.kernels.jit import inner
from solvers.kernels.numba_internals import generic
from solvers.kernels.rng import random_below, random_unit

# The columns of `Chain.log`.
_NODE, _OLD_PLACE, _EJECTED, _NEW_PLACE = range(4)


class Chain(NamedTuple):
    """Holds the map that is being annealed, and the swaps of the current chain."""

    image: Ints
    preimage: Ints
    placed_by: Longs  # by source node: the last move that placed it, which may not move it again
    log: IntMatrix  # a row for each swap, so that it can be undone
    colours: IntMatrix  # for `ChainRules.rate_place` alone; may be empty


class ChainRules(NamedTuple):
    """Says how to read one type of problem, and how far a chain may go. Losses are in typical edge gains."""

    # (problem, chain, i, k): the gain of `i -> k`, with that of the edges to the nodes that are placed.
    gain_at: Callable[..., float]
    # (graph, a, b): whether an edge joins two nodes of one graph.
    are_adjacent: Callable[..., bool]
    # (problem, chain, rng, arc, other): a score for laying the source's `arc` on the target's arc `other`.
    # The follower at the head of `arc` takes the place with the highest score above 0.
    rate_place: Callable[..., float]
    max_swaps: int
    max_places: int  # that are rated for one follower, so that hubs stay cheap
    max_follower_degree: int
    max_loss: float  # a chain ends once it is this far below the acceptance threshold
    free_leaders: int  # after this many leaders, a chain ends if it lags behind its best prefix
    max_lag: float  # by more than this,
    spares_recovery: bool  # unless this is set and the last leader's followers lost nothing


@inner(inline=True, allocates=True)
def new_chain(image: Ints, places: int, max_swaps: int, colours: IntMatrix) -> Chain:
    """Return a chain that changes `image` in place. The target has `places` nodes."""
    preimage = np.empty(places, np.int32)
    for k in range(places):
        preimage[k] = -1
    for i in range(len(image)):
        if image[i] >= 0:
            preimage[image[i]] = i
    return Chain(image, preimage, np.zeros(len(image), np.int64), np.empty((max_swaps, 4), np.int32), colours)


@inner(inline=True)
def draw_threshold(rng: Words, temperature: float) -> float:
    """Draw the least change in gain to accept, so that a loss `d` passes with chance `exp(-d / temperature)`.

    This is Metropolis' rule. Drawing first lets a hopeless chain end early.
    """
    return float(temperature * np.log(random_unit(rng) + 1e-9))


@inner(inline=True)
def _undo_swap(chain: Chain, entry: int) -> None:
    log = chain.log
    i, l, j, k = log[entry, _NODE], log[entry, _OLD_PLACE], log[entry, _EJECTED], log[entry, _NEW_PLACE]
    chain.image[U(i)], chain.preimage[U(k)] = l, j
    if l >= 0:
        chain.preimage[U(l)] = i
    if j >= 0:
        chain.image[U(j)] = k


@generic
def _swap(problem: Any, rules: ChainRules, chain: Chain, entry: int, i: int, k: int) -> float:
    """Move `i` to `k`, log that in row `entry`, and return the change in gain.

    The node that held `k` takes the old place of `i`, unless that loses. If `i` holds `k`, it is unmatched.
    """
    image, preimage, log = chain.image, chain.preimage, chain.log
    l, j, change = signed(image[U(i)]), signed(preimage[U(k)]), 0.0
    log[entry, _NODE], log[entry, _OLD_PLACE], log[entry, _EJECTED], log[entry, _NEW_PLACE] = i, l, j, k
    if l >= 0:
        change -= rules.gain_at(problem, chain, i, l)
        image[U(i)] = preimage[U(l)] = -1
    if j == i:
        return change
    if j >= 0:
        change -= rules.gain_at(problem, chain, j, k)
        image[U(j)] = preimage[U(k)] = -1
    change += rules.gain_at(problem, chain, i, k)
    image[U(i)], preimage[U(k)] = k, i
    if j >= 0 and l >= 0:
        gain = rules.gain_at(problem, chain, j, l)
        if gain >= 0:
            image[U(j)], preimage[U(l)] = l, j
            change += gain
    return change


@generic
def _choose_place(
    problem: Any, rules: ChainRules, chain: Chain, rng: Words, move: int, leader: int, arc: int
) -> int:
    """Return the best place beside the leader's image for the follower at the head of `arc`, or -1."""
    target, leader_place = problem.target, chain.image[U(leader)]
    first = signed(target.start[U(leader_place)])
    places = target.start[U(leader_place + 1)] - first
    if places > rules.max_places:
        first += random_below(rng, places - rules.max_places + 1)
        places = rules.max_places
    best, choice = 0.0, -1
    for other in range(U(first), U(first + places)):
        k = target.neighbor[other]
        holder = chain.preimage[U(k)]
        # Eject no node that this chain has placed, and none that already keeps an edge to the leader.
        if holder >= 0 and (
            chain.placed_by[U(holder)] == move or rules.are_adjacent(problem.source, leader, holder)
        ):
            continue
        score = rules.rate_place(problem, chain, rng, arc, other)
        if score > best:
            best, choice = score, k
    return choice


@generic
def try_chain(
    problem: Any,
    rules: ChainRules,
    chain: Chain,
    rng: Words,
    move: int,
    i: int,
    k: int,
    threshold: float,
    unit: float,
) -> tuple[float, int]:
    """Move `i` to `k` with its followers. Return the change in gain, and the number of swaps tried.

    The best prefix of the swaps is kept if its change is at least `threshold`, and else all are undone.
    `move` is positive, and new for each call. `unit` is a typical edge gain.
    """
    source, target = problem.source, problem.target
    change = best = _swap(problem, rules, chain, 0, i, k)
    chain.placed_by[U(i)] = move
    swaps = kept = 1
    # The log is also the queue of the breadth-first search. A node that was unmatched leads nobody.
    leaders = 0 if chain.image[U(i)] >= 0 else 1
    while leaders < swaps < rules.max_swaps and change > threshold - rules.max_loss * unit and best <= 0:
        leader, before = chain.log[leaders, _NODE], change
        leaders += 1
        for arc in range(U(source.start[U(leader)]), U(source.start[U(leader + 1)])):
            follower = source.neighbor[arc]
            if chain.placed_by[U(follower)] == move or swaps == rules.max_swaps:
                continue
            if source.start[U(follower + 1)] - source.start[U(follower)] > rules.max_follower_degree:
                continue
            old_place = chain.image[U(follower)]
            if old_place >= 0 and rules.are_adjacent(target, chain.image[U(leader)], old_place):
                continue
            place = _choose_place(problem, rules, chain, rng, move, leader, arc)
            if place >= 0:
                change += _swap(problem, rules, chain, swaps, follower, place)
                chain.placed_by[U(follower)] = move
                swaps += 1
                if change >= best:
                    best, kept = change, swaps
        is_spared = rules.spares_recovery and change >= before
        if leaders > rules.free_leaders and change < best - rules.max_lag * unit and not is_spared:
            break
    # A callback that is asked after the deadline gives infinite costs, so `best` may be NaN.
    if not best >= threshold:
        best, kept = 0.0, 0
    for entry in range(swaps - 1, kept - 1, -1):
        _undo_swap(chain, entry)
    return best, swaps
