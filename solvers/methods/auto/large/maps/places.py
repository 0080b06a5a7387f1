"""Finds the places where a node would keep some edges: the neighbours of its neighbours' partners."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, U, signed
from solvers.kernels.jit import inner
from solvers.model.sparse.problem import SparseProblem, degree, edge_gain, kind_between

# A partner with more neighbours than the first is a hub. To save time it offers only the second number of
# them as places, though its edge still counts at every place that is found.
_HUB_DEGREE, _PLACES_FROM_HUB = 192, 24
_LISTED = 1e-300  # is added to the gain of a listed place, so that 0 means that a place is not listed
NO_GAIN = 1e-200  # a listed place with less than this keeps no edge that gains anything


class PlaceList(NamedTuple):
    """Holds a list of places for one node, and what its edges would gain at each."""

    gain: Floats  # by node of the other graph; the caller sets it back to 0 after each use
    places: Ints


@inner(allocates=True)
def new_place_list(nodes: int) -> PlaceList:
    """Return an empty list, for places in a graph with this many nodes."""
    return PlaceList(np.zeros(nodes, np.float64), np.empty(nodes + 1, np.int32))


@inner(inline=True)
def _gain(problem: SparseProblem, in_target: bool, own: int, other: int) -> float:
    return edge_gain(problem, other, own) if in_target else edge_gain(problem, own, other)


@inner(inline=True)
def find_places(
    problem: SparseProblem, in_target: bool, partner: Ints, node: int, turn: int, listed: PlaceList
) -> int:
    """List the places for `node` with their edge gains, and return their number.

    `node` is the target's if `in_target`, and `partner` maps its graph to the other. `turn` is any number,
    which selects the places beside a hub.
    """
    own, other = (problem.target, problem.source) if in_target else (problem.source, problem.target)
    gain, places, count, hubs = listed.gain, listed.places, 0, 0
    for arc in range(U(own.start[U(node)]), U(own.start[U(node + 1)])):
        near, kind = partner[U(own.neighbor[arc])], own.kind[arc] ^ problem.flip
        if near < 0:
            continue
        first, arcs = signed(other.start[U(near)]), degree(other, near)
        is_hub = arcs > _HUB_DEGREE
        if is_hub:
            first += turn * _PLACES_FROM_HUB % (arcs - _PLACES_FROM_HUB + 1)
            arcs = _PLACES_FROM_HUB
            hubs += 1
        for far in range(U(first), U(first + arcs)):
            place = U(other.neighbor[far])
            places[U(count)] = place  # without a branch: it is overwritten unless the place is new
            count += gain[place] == 0
            gain[place] += _LISTED + (0.0 if is_hub else _gain(problem, in_target, kind, other.kind[far]))
    if not hubs:
        return count
    for arc in range(U(own.start[U(node)]), U(own.start[U(node + 1)])):
        near = partner[U(own.neighbor[arc])]
        if near < 0 or degree(other, near) <= _HUB_DEGREE:
            continue
        for at in range(count):
            kind = kind_between(other, places[at], near)
            if kind >= 0:
                gain[places[at]] += _gain(problem, in_target, own.kind[arc], kind)
    return count
