"""Simulated annealing among the misfits of a map, by chains of swaps.

Moving one node of a matched fragment loses all its edges. So a move puts one misfit in a new place, draws its
neighbours after it breadth first, and keeps the best prefix of those swaps.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, IntMatrix, Ints, Longs, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.methods.auto.large.maps.cooling import Cooling, start_clock, temperature_after
from solvers.methods.auto.large.maps.costly_nodes import fill_node_costs
from solvers.model.sparse.problem import (
    SparseAdjacency,
    SparseProblem,
    degree,
    edge_gain,
    edges_gain,
    kind_between,
    node_gain,
)
from solvers.search.incumbent import Incumbent, should_stop

_MAX_SWAPS = 96
_MAX_PLACES = 12  # tried for one follower, so that hubs stay cheap
_DEEPEST_LOSS = 3.0  # in edges; a move that is this far below its floor is given up
_PATIENT_LEADERS = 4  # after these, a move goes on only while it does not get worse
_LEVELS = 5  # of colours, by which misfits find each other


class SparseChain(NamedTuple):
    image: Ints
    preimage: Ints
    placed_by: Longs  # the last move that put a node in its place; that move leaves it there
    log: IntMatrix  # the current move's swaps: who moved, from where, and who was displaced from where


class CostlyNodes(NamedTuple):
    """The misfits of both graphs, the source's first. Nodes count on through the target."""

    loss: Floats
    nodes: Ints
    counts: Longs  # of the source's, and of all
    spans: IntMatrix  # by level, twice for each colour: where its misfits of each graph end in `by_colour`
    by_colour: IntMatrix


@inner
def _swap(problem: SparseProblem, walk: SparseChain, entry: int, i: int, k: int) -> float:
    """`i` takes `k`, whose owner takes the old place of `i` if that pays. At `k` already, `i` lets go."""
    image, preimage = walk.image, walk.preimage
    l, j, change = signed(image[U(i)]), signed(preimage[U(k)]), 0.0
    walk.log[entry, 0], walk.log[entry, 1], walk.log[entry, 2], walk.log[entry, 3] = i, l, j, k
    for step in range(4 if j != i else 1):
        node, place = (i if step % 2 == 0 else j), (l if step in (0, 3) else k)
        if min(node, place) < 0:
            continue
        gain = node_gain(problem, node, place)
        if gain > -np.inf:
            gain += edges_gain(problem, image, preimage, node, place)
        if step < 2:
            image[U(node)] = preimage[U(place)] = -1
            change -= gain
        elif step == 2 or gain >= 0:
            image[U(node)], preimage[U(place)] = place, node
            change += gain
    return change


@inner(inline=True)
def _undo(walk: SparseChain, entry: int) -> None:
    i, l, j, k = walk.log[entry, 0], walk.log[entry, 1], walk.log[entry, 2], walk.log[entry, 3]
    walk.image[U(i)], walk.preimage[U(k)] = l, j
    if l >= 0:
        walk.preimage[U(l)] = i
    if j >= 0:
        walk.image[U(j)] = k


@inner(inline=True)
def _place_beside(
    problem: SparseProblem,
    colours: IntMatrix,
    walk: SparseChain,
    rng: Words,
    move: int,
    leader: int,
    arc: int,
) -> int:
    """The neighbour of the leader's image that best suits the node at the end of `arc`, or -1."""
    source, target, n = problem.source, problem.target, len(walk.image)
    node, at = source.neighbor[U(arc)], walk.image[U(leader)]
    best, choice = 0.0, -1
    first, places = signed(target.start[U(at)]), degree(target, at)
    if places > _MAX_PLACES:
        first, places = first + random_below(rng, places - _MAX_PLACES + 1), _MAX_PLACES
    for other in range(U(first), U(first + places)):
        k = target.neighbor[other]
        edge, owner = edge_gain(problem, source.kind[U(arc)], target.kind[other]), walk.preimage[U(k)]
        if edge <= 0 or (owner >= 0 and walk.placed_by[U(owner)] == move):
            continue
        if owner >= 0 and kind_between(source, leader, owner) >= 0:
            continue
        alike = 0
        for level in range(2, min(colours.shape[1], 10)):
            alike += colours[U(node), level] == colours[U(n + k), level]
        score = node_gain(problem, node, k) + edge * (1 + 0.05 * alike + 0.2 * random_unit(rng))
        if score > best:
            best, choice = score, k
    return choice


@inner(inline=True)
def _move(
    problem: SparseProblem,
    colours: IntMatrix,
    walk: SparseChain,
    rng: Words,
    move: int,
    i: int,
    k: int,
    floor: float,
    unit: float,
) -> int:
    """Move `i` to `k` with its followers, and undo all unless some prefix changes the gain by `floor`."""
    source, target = problem.source, problem.target
    change = best = _swap(problem, walk, 0, i, k)
    walk.placed_by[U(i)] = move
    swaps = kept = 1
    led = 0 if walk.image[U(i)] >= 0 else 1
    while led < swaps < _MAX_SWAPS and change > floor - _DEEPEST_LOSS * unit and best <= 0:
        leader, before = walk.log[led, 0], change
        led += 1
        for arc in range(U(source.start[U(leader)]), U(source.start[U(leader + 1)])):
            node = source.neighbor[arc]
            at = walk.image[U(node)]
            if (
                walk.placed_by[U(node)] == move
                or swaps == _MAX_SWAPS
                or degree(source, node) > 4 * _MAX_PLACES
            ):
                continue
            if at >= 0 and kind_between(target, walk.image[U(leader)], at) >= 0:
                continue
            place = _place_beside(problem, colours, walk, rng, move, leader, arc)
            if place >= 0:
                change += _swap(problem, walk, swaps, node, place)
                walk.placed_by[U(node)] = move
                swaps += 1
                if change >= best:
                    best, kept = change, swaps
        if led > _PATIENT_LEADERS and change < best - unit and change < before:
            break
    kept *= best >= floor
    for entry in range(swaps - 1, kept - 1, -1):
        _undo(walk, entry)
    return swaps


@inner
def _fill_pool(pool: CostlyNodes, colours: IntMatrix, nodes: int, unit: float, rng: Words) -> None:
    """A node that loses little is in it only now and then."""
    count = 0
    for node in range(len(pool.loss)):
        if pool.loss[node] > 1e-9 * unit and pool.loss[node] > 0.5 * unit * random_unit(rng):
            pool.nodes[count] = node
            count += 1
        if node == nodes - 1:
            pool.counts[0] = count
    pool.counts[1] = count
    for level in range(_LEVELS):
        spans, total = pool.spans[level], 0
        for at in range(len(spans)):
            spans[at] = 0
        for node in pool.nodes[:count]:
            spans[1 + 2 * colours[node, level] + (node >= nodes)] += 1
        for at in range(1, len(spans)):
            spans[at], total = total, total + spans[at]
        for node in pool.nodes[:count]:
            at = 1 + 2 * colours[node, level] + (node >= nodes)
            pool.by_colour[level, spans[at]] = node
            spans[at] += 1


@inner(inline=True)
def _any_neighbor(side: SparseAdjacency, rng: Words, node: int) -> int:
    arcs = degree(side, node) if node >= 0 else 0
    return signed(side.neighbor[U(side.start[U(node)] + random_below(rng, arcs))]) if arcs else -1


@inner(inline=True)
def _propose(
    problem: SparseProblem, colours: IntMatrix, walk: SparseChain, pool: CostlyNodes, rng: Words
) -> tuple[int, int]:
    """A misfit with a place beside a neighbour's partner, or with a misfit of its colour; or -1."""
    node, n = signed(pool.nodes[random_below(rng, pool.counts[1])]), len(walk.image)
    in_source = node < n
    if random_unit(rng) < 0.5:
        own, other = (problem.source, problem.target) if in_source else (problem.target, problem.source)
        node -= 0 if in_source else n
        near = _any_neighbor(own, rng, node)
        near = (walk.image if in_source else walk.preimage)[U(near)] if near >= 0 else -1
        place = _any_neighbor(other, rng, near)
        return (node, place) if in_source else (place, node)
    for level in range(random_below(rng, _LEVELS), -1, -1):
        at = 2 * colours[U(node), level] + in_source
        first, end = pool.spans[level, at], pool.spans[level, at + 1]
        if first < end:
            found = signed(pool.by_colour[level, first + random_below(rng, end - first)])
            return (node, found - n) if in_source else (found, node - n)
    return -1, -1


@kernel(allocates=True)
def anneal_sparse_chains(
    problem: SparseProblem,
    colours: IntMatrix,
    incumbent: Incumbent,
    rng: Words,
    image: Ints,
    cooling: Cooling,
    unit: float,
) -> None:
    """Work counts in swaps tried on `image`. `colours` are by node, and `unit` is a typical edge gain."""
    if should_stop(incumbent):  # the colours may then be cut short
        return
    n, m, most = len(image), len(problem.target.label), 0
    for node in range(n + m):
        for level in range(_LEVELS):
            most = max(most, colours[node, level])
    walk = SparseChain(
        image, np.empty(m, np.int32), np.zeros(n, np.int64), np.empty((_MAX_SWAPS, 4), np.int32)
    )
    pool = CostlyNodes(
        np.empty(n + m, np.float64),
        np.empty(n + m, np.int32),
        np.zeros(2, np.int64),
        np.empty((_LEVELS, 2 * most + 3), np.int32),
        np.empty((_LEVELS, n + m), np.int32),
    )
    between_pools = (n + m + len(problem.source.kind) + len(problem.target.kind)) // 2
    move, done, pooled_at, heat, clock = 0, 0, -between_pools, 0.0, start_clock(incumbent)
    while True:
        if done >= pooled_at + between_pools:
            fill_node_costs(problem, image, walk.preimage, pool.loss)
            _fill_pool(pool, colours, n, unit, rng)
            pooled_at = done
        if move % 64 == 0:
            heat = temperature_after(cooling, clock, done)
            if heat < 0 or should_stop(incumbent):
                return
        if not pool.counts[1]:
            return
        move, done = move + 1, done + 1
        i, k = _propose(problem, colours, walk, pool, rng)
        if min(i, k) < 0:
            continue
        gain = node_gain(problem, i, k)
        if gain > -np.inf and (image[U(i)] != k or gain < 0):
            floor = heat * np.log(random_unit(rng) + 1e-9)
            done += _move(problem, colours, walk, rng, move, i, k, floor, unit)
