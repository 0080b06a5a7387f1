"""The places where a node would keep some edges: the neighbours of its neighbours' partners."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, U, signed
from solvers.kernels.jit import inner
from solvers.model.sparse.problem import SparseProblem, degree, edge_gain, kind_between

# A partner with more neighbours adds to the places that others found, and offers few of its own.
_HUB, _FROM_HUB = 192, 24


class Candidates(NamedTuple):
    gain: Floats  # by place; all 0 between uses
    places: Ints


@inner(allocates=True)
def new_candidates(places: int) -> Candidates:
    return Candidates(np.zeros(places, np.float64), np.empty(places + 1, np.int32))


@inner(inline=True)
def _gain(problem: SparseProblem, flipped: bool, own: int, other: int) -> float:
    return edge_gain(problem, other, own) if flipped else edge_gain(problem, own, other)


@inner(inline=True)
def find_candidates(
    problem: SparseProblem, flipped: bool, partner: Ints, node: int, turn: int, support: Candidates
) -> int:
    """List the places, with what the node's edges gain at each, and return their number.

    If `flipped`, the node is the target's. Any number `turn` picks the places beside a hub.
    """
    own, other = (problem.target, problem.source) if flipped else (problem.source, problem.target)
    gain, places, count, hubs = support.gain, support.places, 0, 0
    for arc in range(U(own.start[U(node)]), U(own.start[U(node + 1)])):
        near, kind = partner[U(own.neighbor[arc])], own.kind[arc] ^ problem.flip
        if near < 0:
            continue
        first, arcs = signed(other.start[U(near)]), degree(other, near)
        is_hub = arcs > _HUB
        if is_hub:
            first, arcs, hubs = first + turn * _FROM_HUB % (arcs - _FROM_HUB + 1), _FROM_HUB, hubs + 1
        for far in range(U(first), U(first + arcs)):
            place = U(other.neighbor[far])
            places[U(count)] = place
            count += gain[place] == 0
            gain[place] += 1e-300 + (0.0 if is_hub else _gain(problem, flipped, kind, other.kind[far]))
    for arc in range(U(own.start[U(node)]), U(own.start[U(node + 1)] if hubs else 0)):
        near = partner[U(own.neighbor[arc])]
        for at in range(count if near >= 0 and degree(other, near) > _HUB else 0):
            kind = kind_between(other, places[at], near)
            if kind >= 0:
                gain[places[at]] += _gain(problem, flipped, own.kind[arc], kind)
    return count
