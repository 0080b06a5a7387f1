"""Places nodes so that distances on paper follow distances along edges, with edges of length about 1.

The method is stress majorisation: Gansner, Koren and North, "Graph Drawing by Stress Majorization" (2004). It
takes time and memory for every pair of nodes, so callers bound the number of nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path

Points = NDArray[np.float64]  # a row of x and y for each node

# The work for one component, in pairs of nodes times rounds. It takes about half a second.
_MAX_WORK = 4e7
# Fewer rounds leave a large layout folded, and more no longer change a small one.
_MIN_ROUNDS, _MAX_ROUNDS = 15, 200
# Further starts undo the odd twisted cycle. Only small components have the time, and show the difference.
_STARTS, _MAX_NODES_FOR_STARTS = 6, 60
# A descent ends once a round lowers the stress by less than this fraction.
_CONVERGED = 1e-4
# Parts the nodes that have the same distances to all others, which would otherwise start and stay together.
_JITTER = 0.05
# Enough for a start, since the descent corrects what is left.
_POWER_ITERATIONS = 30


class Component(NamedTuple):
    """Holds the nodes of a connected component, and their points with the long axis across."""

    nodes: NDArray[np.intp]
    points: Points


def lay_out(size: int, edges: Sequence[Sequence[int]]) -> list[Component]:
    """Return the components of a graph with `size` nodes, largest first. Its edges tend to point right."""
    ends = np.array(edges, np.int32).reshape(-1, 2)
    adjacency = coo_array((np.ones(len(ends)), ends.T), (size, size)).tocsr()
    count, component_of = connected_components(adjacency, directed=False)
    components = []
    for component in range(count):
        nodes = np.flatnonzero(component_of == component)
        if len(nodes) == 1:
            components.append(Component(nodes, np.zeros((1, 2))))
            continue
        inner = adjacency[nodes][:, nodes]
        points = _turned_lengthways(_least_stress(shortest_path(inner, directed=False, unweighted=True)))
        tails, heads = inner.nonzero()
        if np.sum(points[heads, 0] - points[tails, 0]) < 0:
            points[:, 0] *= -1
        components.append(Component(nodes, points))
    return sorted(components, key=lambda component: -len(component.nodes))


def pack(components: list[Component], aspect: float) -> Points:
    """Set the components in rows, one edge length apart, and about `aspect` times as wide as high in all."""
    extents = [np.ptp(component.points, axis=0) for component in components]
    area = sum((width + 1) * (height + 1) for width, height in extents)
    row_width = max(np.sqrt(area * aspect) - 0.5, *(width for width, _ in extents))
    points = np.empty((sum(len(component.nodes) for component in components), 2))
    left = top = row_height = 0.0
    for component, (width, height) in zip(components, extents, strict=True):
        if left and left + width > row_width:
            left, top, row_height = 0.0, top + row_height + 1, 0.0
        points[component.nodes] = component.points - component.points.min(axis=0) + (left, top)
        left, row_height = left + width + 1, max(row_height, height)
    return points


def _least_stress(hops: NDArray[np.float64]) -> Points:
    """Return the best points of several descents, which are the same at every call."""
    size, random = len(hops), np.random.default_rng(0)
    starts = [_classical_scaling(hops, random) + _JITTER * random.standard_normal((size, 2))]
    if 3 < size <= _MAX_NODES_FOR_STARTS:
        starts += [random.standard_normal((size, 2)) for _ in range(_STARTS - 1)]
    # A pair's weight is 1 / hops², so that near pairs count most.
    inverse_hops = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0)
    laplacian = np.diag((inverse_hops**2).sum(axis=1)) - inverse_hops**2
    # The Laplacian is singular only along a shift of all points, which the added constant fixes.
    solver = np.linalg.inv(laplacian + 1 / size)
    rounds = int(np.clip(_MAX_WORK / size**2, _MIN_ROUNDS, _MAX_ROUNDS))
    descents = [_descend(start, inverse_hops, solver, rounds) for start in starts]
    return min(descents, key=lambda descent: descent[0])[1]


def _classical_scaling(hops: NDArray[np.float64], random: np.random.Generator) -> Points:
    """Return the points whose inner products best fit the distances, by subspace iteration."""
    products = -0.5 * hops**2
    products -= products.mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    # Two spare vectors, as the eigenvalues of greatest size may be negative.
    basis = random.standard_normal((len(hops), 4))
    for _ in range(_POWER_ITERATIONS):
        basis = np.linalg.qr(products @ basis).Q
    values, vectors = np.linalg.eigh(basis.T @ products @ basis)
    return basis @ vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0))


def _descend(
    points: Points, inverse_hops: NDArray[np.float64], solver: NDArray[np.float64], rounds: int
) -> tuple[float, Points]:
    """Apply the Guttman transform until it converges. Return the stress and the points."""
    stress = np.inf
    for _ in range(rounds):
        squares = (points**2).sum(axis=1)
        distances = np.sqrt(np.maximum(squares[:, None] + squares - 2 * points @ points.T, 1e-9))
        errors = distances * inverse_hops - 1
        previous, stress = stress, float(np.vdot(errors, errors)) - len(points)  # the diagonal is no pair
        if previous - stress <= _CONVERGED * stress:
            break
        pulls = inverse_hops / distances
        points = solver @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return stress, points


def _turned_lengthways(points: Points) -> Points:
    """Return the points centred, with their principal axis across."""
    centred = points - points.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred).eigenvectors[:, ::-1]
