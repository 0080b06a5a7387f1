"""Anneals a sparse problem by single swaps, for networks, whose nodes have too many neighbours for chains.

One step evaluates all swaps that would keep an edge of a node, for little more than two would cost alone, and
draws among them by their gains (a heat bath). `local.annealing` needs a table of all pairs for its swaps.
"""

import numpy as np

from solvers.kernels.arrays import Floats, Ints, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.methods.auto.large.maps.candidates import Candidates, find_candidates, new_candidates
from solvers.methods.auto.local.cooling import Cooling, start_clock, temperature_after
from solvers.model.sparse.problem import (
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


@inner(inline=True)
def _gumbel_noise(rng: Words, temperature: float) -> float:
    return float(-temperature * np.log(-np.log(random_unit(rng) + 1e-12)))


@inner(inline=True)
def _draw_place(
    problem: SparseProblem,
    image: Ints,
    preimage: Ints,
    held: Floats,
    places: Candidates,
    count: int,
    successors: Candidates,
    rng: Words,
    i: int,
    temperature: float,
) -> int:
    """Draw the new place of `i` from the first `count` of `places`, or -1 to stay. Clear their gains.

    `successors` has what each source node's edges would gain at the old place of `i`. Adding Gumbel noise to
    each change and taking the best is a draw from Boltzmann's distribution.
    """
    l, choice = signed(image[U(i)]), -1
    best = _gumbel_noise(rng, temperature)
    for at in range(count):
        k = U(places.places[at])
        j, change = signed(preimage[k]), places.gain[k] - held[U(i)]
        places.gain[k] = 0.0
        if j == i:
            continue
        change += node_gain(problem, i, k)
        if j >= 0:
            ejected_gain = node_gain(problem, j, l) + successors.gain[U(j)] if l >= 0 else 0.0
            kind = kind_between(problem.source, i, j) if l >= 0 else -1
            other = kind_between(problem.target, l, k) if kind >= 0 else -1
            if other >= 0:  # the edge between them is in both `held`, and a swap turns it round
                change += edge_gain(problem, kind, other)
                ejected_gain += edge_gain(problem, kind, other ^ problem.flip)
            change += max(ejected_gain, 0.0) - held[U(j)]
        if change > best - _MAX_NOISE * temperature:
            change += _gumbel_noise(rng, temperature)
            if change > best:
                best, choice = change, signed(k)
    return choice


@kernel(allocates=True)
def anneal_swaps(
    problem: SparseProblem, incumbent: Incumbent, rng: Words, image: Ints, cooling: Cooling
) -> None:
    """Anneal `image` in place. The unit of `cooling.work` is one swap evaluated."""
    n, m = len(image), len(problem.target.label)
    preimage, held, given = np.empty(m, np.int32), np.zeros(n, np.float64), np.empty(n, np.int32)
    places, successors = new_candidates(m), new_candidates(n)
    for k in range(m):
        preimage[k] = -1
    for i in range(n):
        given[i], image[i] = image[i], -1
    for i in range(n):
        if given[i] >= 0:
            _set_pair(problem, image, preimage, held, i, given[i], True)
    work, next_check, temperature, clock = 0, 0, 0.0, start_clock(incumbent)
    while True:
        if work >= next_check:
            next_check, temperature = work + _WORK_PER_CLOCK_CHECK, temperature_after(cooling, clock, work)
            if temperature < 0 or should_stop(incumbent):
                return
        i, turn = random_below(rng, n), random_below(rng, 1 << 20)
        l, count = signed(image[i]), find_candidates(problem, False, image, i, turn, places)
        anywhere = random_below(rng, m)  # so that every map can be reached
        if places.gain[anywhere] == 0:
            places.places[count] = anywhere
            count += 1
        successor_count = find_candidates(problem, True, preimage, l, turn, successors) if l >= 0 else 0
        k = _draw_place(problem, image, preimage, held, places, count, successors, rng, i, temperature)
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
