"""Anneals a sparse problem by single swaps, for networks, whose nodes have too many neighbours for chains.

One step evaluates all swaps that would keep an edge of a node, for little more than two would cost alone, and
draws among them by their gains (a heat bath). `local.annealing` needs a table of all pairs for its swaps.
"""

import numpy as np

from solvers.kernels.arrays import Floats, IntMatrix, Ints, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.methods.auto.large.maps.places import NO_GAIN, PlaceList, find_places, new_place_list
from solvers.methods.auto.local.cooling import Cooling, start_clock, temperature_after
from solvers.model.sparse.costs_on_demand import removal_of
from solvers.model.sparse.problem import (
    SparseAdjacency,
    SparseProblem,
    arc_gain,
    edge_gain,
    edges_gain,
    kind_between,
    node_gain,
)
from solvers.search.incumbent import Incumbent, should_stop

WORK_PER_STEP = 20  # the fixed part of a step, in swaps evaluated
_WORK_PER_CLOCK_CHECK = 2000
_MAX_NOISE = 6  # in temperatures: a swap that is further behind all but never wins, so it gets no draw


@inner
def _set_pair(
    problem: SparseProblem, image: Ints, preimage: Ints, held: Floats, i: int, k: int, matched: bool
) -> None:
    """Match or unmatch `i` and `k`, and update `held`: what each source node gains, with its edges."""
    source, total = problem.source, node_gain(problem, i, k)
    for arc in range(U(source.start[U(i)]), U(source.start[U(i + 1)])):
        j = U(source.neighbor[arc])
        gain = arc_gain(problem, arc, k, image[j])
        held[j] += gain if matched else -gain
        total += gain
    if matched:
        held[i], image[i], preimage[k] = total, k, i
    else:
        held[i], image[i], preimage[k] = 0.0, -1, -1


@inner
def _greatest_removal(problem: SparseProblem, graph: SparseAdjacency) -> float:
    greatest = 0.0
    for label in graph.label:
        greatest = max(greatest, removal_of(problem.on_demand, graph.first_label + label))
    return greatest


@inner(inline=True)
def _add_place(places: PlaceList, count: int, k: int) -> int:
    """List the place `k` unless it is listed or -1, and return the new number of places."""
    if k < 0 or places.gain[U(k)]:
        return count
    places.places[U(count)], places.gain[U(k)] = k, NO_GAIN
    return count + 1


@inner(inline=True)
def _gumbel_noise(rng: Words, temperature: float) -> float:
    return float(-temperature * np.log(-np.log(random_unit(rng) + 1e-12)))


@inner(inline=True)
def _draw_place(
    problem: SparseProblem,
    image: Ints,
    preimage: Ints,
    held: Floats,
    places: PlaceList,
    count: int,
    successors: PlaceList,
    rng: Words,
    i: int,
    temperature: float,
    max_node_gain: float,
) -> int:
    """Draw the new place of `i` from the first `count` of `places`, or -1 to stay. Clear their gains.

    `successors` has what each source node's edges would gain at the old place of `i`. Adding Gumbel noise to
    each change and taking the best is a draw from Boltzmann's distribution. Node gains may be slow to
    compute, so a swap that would not win even with `max_node_gain` is dropped before they are.
    """
    l, choice = signed(image[U(i)]), -1
    best = _gumbel_noise(rng, temperature)
    for at in range(count):
        k = U(places.places[at])
        j, change = signed(preimage[k]), places.gain[k] - held[U(i)]
        places.gain[k] = 0.0
        if j == i:
            continue
        change -= held[U(j)] if j >= 0 else 0.0
        ejected_edges = -np.inf  # what the edges of `j` gain at `l`, if there are both
        if min(j, l) >= 0:
            ejected_edges, kind = successors.gain[U(j)], kind_between(problem.source, i, j)
            other = kind_between(problem.target, l, k) if kind >= 0 else -1
            if other >= 0:  # the edge between them is in both `held`, and a swap turns it round
                change += edge_gain(problem, kind, other)
                ejected_edges += edge_gain(problem, kind, other ^ problem.flip)
        needed, max_ejected = best - _MAX_NOISE * temperature, max(0.0, ejected_edges + max_node_gain)
        if change + max_node_gain + max_ejected <= needed:
            continue
        change += node_gain(problem, i, k)
        if max_ejected and change + max_ejected > needed:
            change += max(0.0, ejected_edges + node_gain(problem, j, l))
        if change > needed:
            change += _gumbel_noise(rng, temperature)
            if change > best:
                best, choice = change, signed(k)
    return choice


@kernel(allocates=True)
def anneal_swaps(
    problem: SparseProblem, near: IntMatrix, incumbent: Incumbent, rng: Words, image: Ints, cooling: Cooling
) -> None:
    """Anneal `image` in place. The unit of `cooling.work` is one swap evaluated.

    `near` has a row for each source node, with places to try whether or not they keep an edge, or with -1.
    """
    n, m = len(image), len(problem.target.label)
    preimage, held, given = np.empty(m, np.int32), np.zeros(n, np.float64), np.empty(n, np.int32)
    places, successors = new_place_list(m), new_place_list(n)
    for k in range(m):
        preimage[k] = -1
    for i in range(n):
        given[i], image[i] = image[i], -1
    for i in range(n):
        if given[i] >= 0:
            _set_pair(problem, image, preimage, held, i, given[i], True)
    max_node_gain = _greatest_removal(problem, problem.source) + _greatest_removal(problem, problem.target)
    work, next_check, temperature, clock = 0, 0, 0.0, start_clock(incumbent)
    while True:
        if work >= next_check:
            next_check, temperature = work + _WORK_PER_CLOCK_CHECK, temperature_after(cooling, clock, work)
            if temperature < 0 or should_stop(incumbent):
                return
        i, turn = random_below(rng, n), random_below(rng, 1 << 20)
        l, count = signed(image[i]), find_places(problem, False, image, i, turn, places)
        for place in near[i]:
            count = _add_place(places, count, place)
        count = _add_place(places, count, random_below(rng, m))  # so that every map can be reached
        successor_count = find_places(problem, True, preimage, l, turn, successors) if l >= 0 else 0
        k = _draw_place(
            problem, image, preimage, held, places, count, successors, rng, i, temperature, max_node_gain
        )
        for at in range(successor_count):
            successors.gain[U(successors.places[at])] = 0.0
        work += WORK_PER_STEP + count + successor_count
        if k < 0:
            continue
        j = signed(preimage[k])
        if l >= 0:
            _set_pair(problem, image, preimage, held, i, l, False)
        if j >= 0:
            _set_pair(problem, image, preimage, held, j, k, False)
        _set_pair(problem, image, preimage, held, i, k, True)
        if min(j, l) >= 0 and node_gain(problem, j, l) + edges_gain(problem, image, preimage, j, l) >= 0:
            _set_pair(problem, image, preimage, held, j, l, True)
