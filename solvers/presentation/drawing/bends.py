"""Bends edges, to keep parallel ones apart and to lead them around labelled nodes."""

from collections import defaultdict

import numpy as np

from solvers.presentation.drawing.marks import Spot, control_point
from solvers.presentation.overlay import Element

# The detours to try, mildest first, in the units of `marks.route`.
_DETOURS = np.array([0, 1, -1, 2, -2, 3, -3])
# With more edges, curves only add to the tangle.
_MAX_EDGES_WITH_DETOURS = 100
# Where along an edge it is tested against nodes. These lie closer than the smallest labelled node is wide.
_SAMPLES = np.linspace(0, 1, 25)[:, None]
# An edge that passes closer to a node than this seems to end there.
_CLEARANCE = 3


def bends_of(edges: list[Element], spots: dict[int, Spot], avoided: set[int]) -> dict[int, float]:
    """Return by number how far each edge bends, or which of its node's loops it is.

    `avoided` has the nodes that edges should not cross. Only edges whose ends have `spots` get a detour.
    """
    parallel = defaultdict(list)
    for edge in edges:
        parallel[min(edge.nodes), max(edge.nodes)].append(edge)
    bends: dict[int, float] = {}
    for (a, b), group in parallel.items():
        if a == b:
            bends |= {edge.number: index for index, edge in enumerate(group)}
            continue
        first = -(len(group) - 1) / 2
        if len(edges) <= _MAX_EDGES_WITH_DETOURS and a in spots and b in spots:
            first += _detour(spots[a], spots[b], [spots[node] for node in (avoided & spots.keys()) - {a, b}])
        for index, edge in enumerate(group):
            bends[edge.number] = (first + index) * (1 if edge.nodes[0] == a else -1)
    return bends


def _detour(tail: Spot, head: Spot, others: list[Spot]) -> float:
    """Return the mildest bend with which an edge crosses the fewest of the other nodes."""
    if not others:
        return 0
    controls = np.array([control_point(tail, head, bend) for bend in _DETOURS.tolist()])
    t = _SAMPLES
    curves = (1 - t) ** 2 * tail.centre + 2 * t * (1 - t) * controls + t**2 * head.centre
    centres, rx, ry = (np.array(column) for column in zip(*others, strict=True))
    apart = curves[:, :, None] - centres
    is_inside = (np.abs(apart.real) < rx + _CLEARANCE) & (np.abs(apart.imag) < ry + _CLEARANCE)
    return float(_DETOURS[is_inside.any(axis=0).sum(axis=1).argmin()])
