"""Anneals a `SparseProblem` by ejection chains that start at the nodes that cost something.

The chain itself is in `local.ejection_chains`. `local.chain_annealing` runs it too, but starts its chains at
any node, which in large graphs that nearly match would seldom be a misplaced one. Here the map is also too
large to copy at each improvement, so the run ends cold and returns its last map.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, IntMatrix, Ints, Longs, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.methods.auto.large.maps.costly_nodes import fill_node_costs
from solvers.methods.auto.local.cooling import Cooling, start_clock, temperature_after
from solvers.methods.auto.local.ejection_chains import Chain, ChainRules, draw_threshold, new_chain, try_chain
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

_GROUPED_LEVELS = 5  # the shallowest levels of colours, by which costly nodes find each other
# A place's score compares the levels of colours in this range, which leaves out the two of labels alone.
_FIRST_RATED_LEVEL, _END_RATED_LEVEL = 2, 10
# There the edge gain grows by the first fraction for each equal colour, and at random by up to the second.
_COLOUR_BONUS, _SCORE_NOISE = 0.05, 0.2
# In typical edge gains: a node that costs less than the first is never listed, and from the second, always.
_NEGLIGIBLE_COST, _CERTAIN_COST = 1e-9, 0.5
_CHANCE_OF_NEIGHBOUR = 0.5  # that a chain starts beside a neighbour's partner, and not at an equal colour
_MOVES_PER_CLOCK_CHECK = 64


class CostlyNodes(NamedTuple):
    """Lists the nodes of both graphs that cost something. The target's are numbered after the source's."""

    cost: Floats  # by node, listed or not
    nodes: Ints
    listed: Longs  # one entry: how many of `nodes` are in use
    # By level of colours: `by_colour` has `nodes` in groups, and group `g` is `start[g]` to `start[g + 1]`.
    # Group `2 * c` has the source's nodes of colour `c`, and the next has the target's.
    start: IntMatrix
    by_colour: IntMatrix


@inner(inline=True)
def _gain_at(problem: SparseProblem, chain: Chain, i: int, k: int) -> float:
    """Return the gain of `i -> k`, with that of the edges from `i` to the nodes that are placed."""
    gain = node_gain(problem, i, k)
    if gain > -np.inf:
        gain += edges_gain(problem, chain.image, chain.preimage, i, k)
    return gain


@inner(inline=True)
def _are_adjacent(graph: SparseAdjacency, a: int, b: int) -> bool:
    return kind_between(graph, a, b) >= 0


@inner(inline=True)
def _rate_place(problem: SparseProblem, chain: Chain, rng: Words, arc: int, other: int) -> float:
    """Score laying `arc` on the target's arc `other`, by the gains and by the colours of their heads."""
    source, target, colours = problem.source, problem.target, chain.colours
    edge = edge_gain(problem, source.kind[U(arc)], target.kind[U(other)])
    if edge <= 0:
        return 0.0
    i, k, equal = source.neighbor[U(arc)], target.neighbor[U(other)], 0
    for level in range(_FIRST_RATED_LEVEL, min(colours.shape[1], _END_RATED_LEVEL)):
        equal += colours[U(i), level] == colours[U(len(chain.image) + k), level]
    return node_gain(problem, i, k) + edge * (1 + _COLOUR_BONUS * equal + _SCORE_NOISE * random_unit(rng))


# Longer and more patient chains move larger fragments, but leave time for fewer moves.
_RULES = ChainRules(
    gain_at=_gain_at,
    are_adjacent=_are_adjacent,
    rate_place=_rate_place,
    max_swaps=96,
    max_places=12,
    max_follower_degree=48,
    max_loss=3.0,
    free_leaders=4,
    max_lag=1.0,
    spares_recovery=True,
)


@inner
def _list_costly(costly: CostlyNodes, colours: IntMatrix, source_nodes: int, unit: float, rng: Words) -> None:
    """Fill `costly` from its `cost`. A node that costs little is listed with a chance in proportion."""
    count = 0
    for node in range(len(costly.cost)):
        cost = costly.cost[node]
        if cost > _NEGLIGIBLE_COST * unit and cost > _CERTAIN_COST * unit * random_unit(rng):
            costly.nodes[count] = node
            count += 1
    costly.listed[0] = count
    for level in range(_GROUPED_LEVELS):
        # A counting sort, in which `start[g + 1]` runs from the start of group `g` to its end.
        start, total = costly.start[level], 0
        for at in range(len(start)):
            start[at] = 0
        for node in costly.nodes[:count]:
            start[1 + 2 * colours[node, level] + (node >= source_nodes)] += 1
        for at in range(1, len(start)):
            start[at], total = total, total + start[at]
        for node in costly.nodes[:count]:
            at = 1 + 2 * colours[node, level] + (node >= source_nodes)
            costly.by_colour[level, start[at]] = node
            start[at] += 1


@inner(inline=True)
def _random_neighbor(graph: SparseAdjacency, rng: Words, node: int) -> int:
    """Draw a neighbour of `node`. Return -1 if it has none, or is -1 itself."""
    arcs = degree(graph, node) if node >= 0 else 0
    return signed(graph.neighbor[U(graph.start[U(node)] + random_below(rng, arcs))]) if arcs else -1


@inner(inline=True)
def _propose(problem: SparseProblem, chain: Chain, costly: CostlyNodes, rng: Words) -> tuple[int, int]:
    """Draw the pair that starts a chain. If none is found, one of the two nodes is -1.

    One node is costly. The other lies beside the partner of one of its neighbours, or is a costly node of the
    same colour.
    """
    node, n = signed(costly.nodes[random_below(rng, costly.listed[0])]), len(chain.image)
    in_source = node < n
    if random_unit(rng) < _CHANCE_OF_NEIGHBOUR:
        if in_source:
            j = _random_neighbor(problem.source, rng, node)
            return node, _random_neighbor(problem.target, rng, chain.image[U(j)] if j >= 0 else -1)
        l = _random_neighbor(problem.target, rng, node - n)
        return _random_neighbor(problem.source, rng, chain.preimage[U(l)] if l >= 0 else -1), node - n
    for level in range(random_below(rng, _GROUPED_LEVELS), -1, -1):
        group = 2 * chain.colours[U(node), level] + in_source  # that of the other graph
        first, end = costly.start[level, group], costly.start[level, group + 1]
        if first < end:
            found = signed(costly.by_colour[level, first + random_below(rng, end - first)])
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
    """Anneal `image` in place. The unit of `cooling.work` is one proposal, or one swap tried.

    `colours` are `NodeDescriptors.colours_by_node`, and `unit` is a typical edge gain.
    """
    if should_stop(incumbent):  # `colours` may then lack levels
        return
    n, m, top_colour = len(image), len(problem.target.label), 0
    for node in range(n + m):
        for level in range(_GROUPED_LEVELS):
            top_colour = max(top_colour, colours[node, level])
    chain = new_chain(image, m, _RULES.max_swaps, colours)
    costly = CostlyNodes(
        np.empty(n + m, np.float64),
        np.empty(n + m, np.int32),
        np.zeros(1, np.int64),
        np.empty((_GROUPED_LEVELS, 2 * top_colour + 3), np.int32),
        np.empty((_GROUPED_LEVELS, n + m), np.int32),
    )
    # Listing reads both graphs in full, so the work between two listings grows with their size.
    work_per_listing = (n + m + len(problem.source.kind) + len(problem.target.kind)) // 2
    move, work, next_listing, temperature, clock = 0, 0, 0, 0.0, start_clock(incumbent)
    while True:
        if work >= next_listing:
            fill_node_costs(problem, image, chain.preimage, costly.cost)
            _list_costly(costly, colours, n, unit, rng)
            next_listing = work + work_per_listing
        if move % _MOVES_PER_CLOCK_CHECK == 0:
            temperature = temperature_after(cooling, clock, work)
            if temperature < 0 or should_stop(incumbent):
                return
        if not costly.listed[0]:
            return
        move += 1
        work += 1
        i, k = _propose(problem, chain, costly, rng)
        if min(i, k) < 0:
            continue
        gain = node_gain(problem, i, k)
        # Swapping a node to its own place unmatches it, which can pay only if its node gain is negative.
        if gain > -np.inf and (image[U(i)] != k or gain < 0):
            threshold = draw_threshold(rng, temperature)
            _, swaps = try_chain(problem, _RULES, chain, rng, move, i, k, threshold, unit)
            work += swaps
