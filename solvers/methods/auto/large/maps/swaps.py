"""Simulated annealing for networks, where a node has too many neighbours to carry along.

One step weighs all swaps that would keep an edge of a node, for little more than two would cost alone, and
draws among them by their gains (a heat bath).
"""

import numpy as np

from solvers.kernels.arrays import Floats, Ints, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.methods.auto.large.maps.candidates import Candidates, find_candidates, new_candidates
from solvers.methods.auto.large.maps.cooling import Cooling, start_clock, temperature_after
from solvers.model.sparse.problem import (
    SparseProblem,
    arc_gain,
    edge_gain,
    edges_gain,
    kind_between,
    node_gain,
)
from solvers.search.incumbent import Incumbent, should_stop


@inner
def _place(
    problem: SparseProblem, image: Ints, preimage: Ints, held: Floats, i: int, k: int, puts: bool
) -> None:
    """Put `i` at `k`, or take it from there. `held` is what each node gains with its edges."""
    source, total = problem.source, node_gain(problem, i, k)
    for arc in range(U(source.start[U(i)]), U(source.start[U(i + 1)])):
        j = U(source.neighbor[arc])
        gain = arc_gain(problem, arc, k, image[j])
        held[j] += gain if puts else -gain
        total += gain
    held[i], image[i], preimage[k] = (total, k, i) if puts else (0.0, -1, -1)


@inner(inline=True)
def _draw(
    problem: SparseProblem,
    image: Ints,
    preimage: Ints,
    held: Floats,
    places: Candidates,
    count: int,
    takers: Candidates,
    rng: Words,
    i: int,
    heat: float,
) -> int:
    """Where `i` moves to, or -1. Adding Gumbel noise and taking the best draws by Boltzmann's law."""
    l, choice = signed(image[U(i)]), -1
    best = -heat * np.log(-np.log(random_unit(rng) + 1e-12))
    for at in range(count):
        k = U(places.places[at])
        j, change = signed(preimage[k]), places.gain[k] - held[U(i)]
        places.gain[k] = 0.0
        if j == i:
            continue
        change += node_gain(problem, i, k)
        if j >= 0:
            staying = node_gain(problem, j, l) + takers.gain[U(j)] if l >= 0 else 0.0
            kind = kind_between(problem.source, i, j) if l >= 0 else -1
            other = kind_between(problem.target, l, k) if kind >= 0 else -1
            if other >= 0:  # both hold the edge between them, and a swap turns it round
                change += edge_gain(problem, kind, other)
                staying += edge_gain(problem, kind, other ^ problem.flip)
            change += max(staying, 0.0) - held[U(j)]
        if change > best - 6 * heat:
            change -= heat * np.log(-np.log(random_unit(rng) + 1e-12))
            if change > best:
                best, choice = change, signed(k)
    return choice


@kernel(allocates=True)
def anneal_swaps(
    problem: SparseProblem, incumbent: Incumbent, rng: Words, image: Ints, cooling: Cooling
) -> None:
    """Work counts in swaps weighed on `image`."""
    n, m = len(image), len(problem.target.label)
    preimage, held, given = np.empty(m, np.int32), np.zeros(n, np.float64), np.empty(n, np.int32)
    places, takers = new_candidates(m), new_candidates(n)
    for k in range(m):
        preimage[k] = -1
    for i in range(n):
        given[i], image[i] = image[i], -1
    for i in range(n):
        if given[i] >= 0:
            _place(problem, image, preimage, held, i, given[i], True)
    done, check_at, heat, clock = 0, 0, 0.0, start_clock(incumbent)
    while True:
        if done >= check_at:
            check_at, heat = done + 2000, temperature_after(cooling, clock, done)
            if heat < 0 or should_stop(incumbent):
                return
        i, turn = random_below(rng, n), random_below(rng, 1 << 20)
        l, count = signed(image[i]), find_candidates(problem, False, image, i, turn, places)
        anywhere = random_below(rng, m)
        if places.gain[anywhere] == 0:
            places.places[count] = anywhere
            count += 1
        rivals = find_candidates(problem, True, preimage, l, turn, takers) if l >= 0 else 0
        k = _draw(problem, image, preimage, held, places, count, takers, rng, i, heat)
        for at in range(rivals):
            takers.gain[U(takers.places[at])] = 0.0
        done += 20 + count + rivals
        if k < 0:
            continue
        j = signed(preimage[k])
        if l >= 0:
            _place(problem, image, preimage, held, i, l, False)
        if j >= 0:
            _place(problem, image, preimage, held, j, k, False)
        _place(problem, image, preimage, held, i, k, True)
        if min(j, l) >= 0 and node_gain(problem, j, l) + edges_gain(problem, image, preimage, j, l) >= 0:
            _place(problem, image, preimage, held, j, l, True)
