"""Matches each node to a near one, for a pair with coordinates whose candidates there is no time to relax."""

import time

import numpy as np

from solvers.kernels.arrays import Ints
from solvers.methods.auto.large.candidates.coordinates import node_points
from solvers.model.sparse.costs_on_demand import substitutions
from solvers.model.sparse.folding import SparsePair
from solvers.search.sparse_backend import SparseSearch

_CHOICES = 2  # for each source node; a third is seldom both free and worth its cost
_ROWS_PER_QUERY = 4096
# The search may have ended, so the queries get no more time than the shorter edit path saves: so much for
# each source node. Only in many dimensions do they need more.
_SECONDS_PER_ROW = 3e-6


def offer_nearest_map(search: SparseSearch) -> None:
    """Offer a map between near nodes, if they have coordinates. A stop does not prevent this."""
    if (image := _nearest_map(search.pair)) is not None:
        search.offer_map(image)


def _nearest_map(pair: SparsePair) -> Ints | None:
    """Return a greedy map by the costs of nodes alone, or None if the nodes have no coordinates.

    It knows nothing of anchors and forbidden pairs, which offering it takes care of. A pair with callbacks
    gets none, as there may be no time to evaluate it.
    """
    source, target, values = pair.source.node_label, pair.target.node_label, pair.on_demand.values
    records, others = pair.nodes.source[source], pair.nodes.target[target]
    max_cost = float(values[records].max() + values[others].max())
    points = node_points(pair, max_cost, max_cost) if max_cost and not pair.needs_callback else None
    if points is None or not points.has_coordinates:
        return None
    from scipy.spatial import KDTree

    tree = KDTree(points.target, balanced_tree=False, compact_nodes=False)
    radius = points.radius_of(np.array([max_cost])).item()
    deadline = time.monotonic() + _SECONDS_PER_ROW * len(source)
    near = np.full((len(source), _CHOICES), len(target))
    order = points.along_first_axis(np.arange(len(source)))
    for rows in np.split(order, range(_ROWS_PER_QUERY, len(order), _ROWS_PER_QUERY)):
        near[rows] = tree.query(points.source[rows], _CHOICES, distance_upper_bound=radius)[1]
        if time.monotonic() > deadline:
            break

    image = np.full(len(source), -1, np.int32)
    is_free = np.append(np.ones(len(target), bool), False)  # the last stands for no node within the radius
    for choice in near.T:
        rows = np.flatnonzero((image < 0) & is_free[choice])
        a, b = records[rows], others[choice[rows]]
        gain = values[a] + values[b] - substitutions(pair.on_demand, a, b)
        rows = rows[np.argsort(-gain)[: np.count_nonzero(gain > 0)]]
        columns, best = np.unique(choice[rows], return_index=True)
        image[rows[best]], is_free[columns] = columns, False
    return image
