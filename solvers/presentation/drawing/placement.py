"""Fits a layout into a pane: it scales the points, and moves nodes apart until their marks do not overlap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from solvers.presentation.drawing.stress import Component, Points, pack
from solvers.presentation.drawing.style import PANE_HEIGHT, PANE_MARGIN, PANE_WIDTH

Radii = NDArray[np.float64]  # a row for each node, with half the width and half the height of its mark

_PANE = np.array([PANE_WIDTH, PANE_HEIGHT], np.float64)
# A few nodes are not spread over the whole pane: neighbours get at most this much space between them.
_MAX_GAP = 80
# One axis may be stretched this much more than the other to fill the pane. More makes cycles look crushed.
_MAX_DISTORTION = 1.6
# Nearly all overlaps are gone well before this. The pairs are limited too, for large and dense layouts.
_SEPARATION_ROUNDS, _MAX_SEPARATED_PAIRS = 150, 3e6
# Moving a little too far ends the rounds, which would otherwise only approach a state without overlaps.
_OVERSHOOT = 1.05


class PlacedNodes(NamedTuple):
    """Holds the nodes' points in a box that starts at (0, 0)."""

    points: Points
    width: float
    height: float

    @property
    def scale(self) -> float:
        """Return the factor by which a pane scales the box."""
        return PANE_WIDTH / self.width


def place_freely(components: list[Component], radii: Radii, min_edge: Points, gap: Radii) -> PlacedNodes:
    """Place a stress layout, lying or standing, whichever has to shrink less.

    `min_edge` is the least length of a typical edge across and down, and `gap` the space that each mark
    keeps free around it.
    """
    lying = _place_components(components, radii, min_edge, gap)
    if lying.scale == 1 or min_edge[0] <= min_edge[1]:
        return lying
    turned = [Component(nodes, points[:, ::-1]) for nodes, points in components]
    return max(lying, _place_components(turned, radii, min_edge, gap), key=lambda placed: placed.scale)


def place_as_given(points: Points, radii: Radii) -> PlacedNodes:
    """Scale given coordinates to fill a pane, alike on both axes, and move no node."""
    points, extent = points - points.min(axis=0), np.ptp(points, axis=0)
    scales = _free_extent(radii)[extent > 0] / extent[extent > 0]
    return framed(points * (scales.min() if len(scales) else 1), radii)


def has_overlaps(points: Points, radii: Radii) -> bool:
    return len(_overlaps(points, radii)[0]) > 0


def typical_spacing(points: Points) -> float:
    """Return the median distance from a point to the nearest other one, or infinity for a single point."""
    return float(np.median(KDTree(points).query(points, k=2)[0][:, 1]))


def _place_components(components: list[Component], radii: Radii, min_edge: Points, gap: Radii) -> PlacedNodes:
    shape = min_edge / min_edge[1] if min_edge.all() else np.ones(2)
    points = pack(components, PANE_WIDTH / PANE_HEIGHT / shape[0])
    filling = _free_extent(radii) / np.maximum(np.ptp(points, axis=0), 1e-6)
    filling = np.minimum(filling, _MAX_DISTORTION * (filling / shape).min() * shape)
    widest = (2 * np.median(radii, axis=0) + _MAX_GAP) / min(max(typical_spacing(points), 1e-6), 1)
    scale = np.maximum(np.minimum(filling, widest), min_edge)
    return framed(_separated(points * scale, radii + gap), radii)


def _free_extent(radii: Radii) -> Points:
    """Return the width and the height over which the nodes' centres may spread."""
    return _PANE - 2 * PANE_MARGIN - 2 * radii.max(axis=0)


def framed(points: Points, radii: Radii, max_scale: float = 1) -> PlacedNodes:
    """Centre the marks in a box that a pane shows whole, and enlarges by at most `max_scale`."""
    low, high = (points - radii).min(axis=0) - PANE_MARGIN, (points + radii).max(axis=0) + PANE_MARGIN
    width = PANE_WIDTH * max(1 / max_scale, round(((high - low) / _PANE).max(), 3))
    size = np.array([width, high[1] - low[1]])
    return PlacedNodes(points - (low + high - size) / 2, *size.tolist())


def _overlaps(points: Points, radii: Radii) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Return the pairs of nodes whose boxes overlap, and the factor by which their distance must grow."""
    first, second = KDTree(points / (2 * radii.max(axis=0))).query_pairs(1, p=np.inf, output_type="ndarray").T
    apart = np.maximum(np.abs(points[first] - points[second]), 1e-9)
    growth = ((radii[first] + radii[second]) / apart).min(axis=1)
    return first[growth > 1], second[growth > 1], growth[growth > 1]


def _separated(points: Points, radii: Radii) -> Points:
    """Push overlapping nodes apart along the line between them, which keeps the layout's shape."""
    points, pairs = points.copy(), 0
    for _ in range(_SEPARATION_ROUNDS):
        first, second, growth = _overlaps(points, radii)
        pairs += len(first)
        if not len(first) or pairs > _MAX_SEPARATED_PAIRS:
            break
        push = (points[first] - points[second]) * (_OVERSHOOT * growth[:, None] - 1) / 2
        moves = np.zeros_like(points)
        np.add.at(moves, first, push)
        np.add.at(moves, second, -push)
        # A node in a crowd gets many pushes, whose sum would throw it out.
        crowding = np.bincount(np.concatenate([first, second]), minlength=len(points))
        points += moves / np.sqrt(np.maximum(crowding, 1))[:, None]
    return points
