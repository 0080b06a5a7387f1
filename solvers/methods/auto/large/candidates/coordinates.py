"""Places the nodes in one Euclidean space, so that nodes that are cheap to substitute lie near each other.

Invariant: if the terms of `substitute` add up to `c` for two nodes that agree in `require` and `mismatch`,
then their points are at most `radius_of(c)` apart. See docs/large-bound.md.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.costs.columns import both_vectors
from solvers.costs.labels import ON_VECTORS
from solvers.costs.metrics import directions
from solvers.costs.spec import Term
from solvers.kernels.arrays import FloatMatrix, Floats, Longs
from solvers.model.sparse.costs_on_demand import MISMATCHED, REQUIRED
from solvers.model.sparse.folding import SparsePair
from solvers.model.sparse.records import shared_numbers

# In more dimensions than this, a k-d tree visits most of its points. Leaving axes out only widens a search.
_MAX_DIMENSIONS = 8
_MIN_VARIANCE_KEPT = 0.75  # with less on those axes, near points are no longer the cheap ones
# Computing a point rounds its coordinates a few times, by far less than this share of the largest.
_COORDINATE_ERROR = 1e-13


class NodePoints(NamedTuple):
    """Holds a point for each node of both graphs."""

    source: FloatMatrix
    target: FloatMatrix
    # The metric `cosine` is a squared distance. It is scaled to equal a plain distance at this cost, which is
    # 0 without that metric.
    crossing_cost: float
    error: float  # how far rounding can move the distance between two points
    has_coordinates: bool  # whether the points hold most of what the metrics on vectors measure

    def radius_of(self, cost: Floats) -> Floats:
        """Return how far apart two points can be whose nodes cost this much."""
        return np.asarray(np.sqrt(cost * np.maximum(cost, self.crossing_cost)) + self.error)

    def along_first_axis(self, rows: Longs) -> Longs:
        """Return these source nodes in an order in which their nearest points are still in the cache."""
        return rows[self.source[rows, 0].argsort()]

    def cost_at(self, distance: Floats) -> Floats:
        """Return the least that two nodes cost whose points are this far apart."""
        distance = (distance - self.error).clip(0)
        return np.minimum(distance, distance**2 / self.crossing_cost) if self.crossing_cost else distance


def node_points(pair: SparsePair, typical_cost: float, max_cost: float) -> NodePoints | None:
    """Return the nodes' points, or None if the costs say nothing that a distance could stand for.

    Only costs up to `max_cost` are of interest. The points suit those near `typical_cost` best.
    """
    rule, source, target = pair.costs.node.rule, pair.source.labelled.nodes, pair.target.labelled.nodes
    records, values = np.append(pair.nodes.source, pair.nodes.target), pair.on_demand.values
    classes, axes = [values[records + REQUIRED], values[records + MISMATCHED]], [np.empty((len(records), 0))]
    for term, rows, columns in zip(rule.terms, source.features, target.features, strict=True):
        if term.metric == "equality" and term.weight >= max_cost:
            classes.append(shared_numbers(rows, columns).astype(float))
        elif term.metric in ON_VECTORS:
            axes.append(_axes_of(term, both_vectors(rows, columns), typical_cost))
    points = np.asfortranarray(np.hstack(axes))  # NumPy is slow across short rows
    variance = points.var(axis=0)
    kept = np.argsort(-variance, kind="stable")[:_MAX_DIMENSIONS]
    points = points[:, kept]
    has_coordinates = bool(variance[kept].sum() > _MIN_VARIANCE_KEPT * variance.sum())
    crossing_cost = typical_cost if any(term.metric == "cosine" for term in rule.terms) else 0.0
    error = _COORDINATE_ERROR * (float(np.abs(points).max(initial=0)) + max_cost)
    # Each class gets a place of its own on an axis, further from the others than any search reaches.
    points = np.column_stack([points, *(2 * (max_cost + error) * each for each in classes if each.any())])
    if not points.shape[1]:
        return None
    of_source, of_target = pair.source.node_label, len(pair.nodes.source) + pair.target.node_label
    return NodePoints(
        points.take(of_source, 0), points.take(of_target, 0), crossing_cost, error, has_coordinates
    )


def _axes_of(term: Term, vectors: FloatMatrix, crossing_cost: float) -> FloatMatrix:
    """Return coordinates whose Euclidean distance is at most the term's cost, or a cosine's scaled root."""
    if term.metric == "cosine":
        return np.asarray(directions(vectors) * math.sqrt(term.weight / 2 * crossing_cost))
    if term.metric == "angle":  # a chord is no longer than its arc
        radius = term.full_turn / (2 * math.pi)
        radians = vectors % term.full_turn / radius
        return np.asarray(term.weight * radius * np.hstack([np.cos(radians), np.sin(radians)]))
    return term.weight * vectors
